// SPDX-License-Identifier: MIT
/*
 * A sequence has three parts. It takes the cheapest known route to a pair that has been tried
 * little. From there it wanders, with a liking for new pairs. Then it does what an application
 * would, since the harm that a call does often shows only when a frame or a wake-up is due.
 */
#include "supervisor.h"

#include "draw.h"
#include "text.h"

/* Pairs that take many frames would never be worth their cost, so they get a share of the time. */
#define LONG_RUN_SHARE 0.3

static struct {
	uint64_t random;
	double spent, spent_on_long_runs;
} * shared;

static struct {
	struct pair *goal;
	struct route route;
	unsigned int followed, wanderings, checked; /* how far each part has come */
	unsigned int ops; /* those that it wanders with */
	struct walk walk;
	double appeals[MOST_CHOICES];
	bool prefers_files; /* to streaming, where the check has the choice */
	bool owes_check; /* something new was done, and no frame has come since */
	bool gave_cause; /* the last step should wake the sleeper */
} plan;

void begin_drawing(unsigned int seed)
{
	if (!shared)
		shared = shared_memory(sizeof(*shared));
	shared->random = seed;
	shared->spent = shared->spent_on_long_runs = 0;
	V4L2T_PRIV_ZERO(plan);
}

/* SplitMix64, so that a seed means the same with every C library. */
static double random_fraction(void)
{
	uint64_t bits = shared->random += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return (double)((bits ^ bits >> 31) >> 11) / (double)(1ULL << 53);
}

/* Of candidates that come one by one, the last that wins was drawn by its weight. */
static bool wins(double weight, double *total)
{
	*total += weight;
	return weight > 0 && random_fraction() * *total <= weight;
}

/* The coarser views come first, so that a short search has been everywhere once. */
static double novelty(const struct pair *pair)
{
	static const double worth[VIEW_COUNT] = {
		[VIEW_CORE] = 8,  [VIEW_QUEUE] = 2,  [VIEW_PAST] = 1.5, [VIEW_SLEEPER] = 2,
		[VIEW_EPOLL] = 2, [VIEW_EVENTS] = 2, [VIEW_RUN] = 8,	[VIEW_LAST_CALL] = 1,
	};
	const double new = worth[pair->view] / (1 + 4.0 * (pair->visits + pair->misses));

	return new *new *new;
}

/* A known fault, or a wait that this driver does not serve, would end every sequence. */
static double safety(struct pair *const *pairs, size_t count)
{
	double least = 1;

	for (size_t i = 0; i < count; i++)
		if (pairs[i] && pairs[i]->dead_ends)
			least = v4l2t_priv_min(least,
					       1 - pairs[i]->dead_ends / (pairs[i]->visits + 0.5));
	return least * least;
}

void plan_sequence(void)
{
	const bool long_run = shared->spent_on_long_runs < LONG_RUN_SHARE * shared->spent;
	double total = 0;

	V4L2T_PRIV_ZERO(plan);
	for (struct pair *pair = coverage->pairs; pair < coverage->pairs + coverage->known; pair++)
		if (pair->route.length && pair->long_run == long_run &&
		    wins(novelty(pair) * safety(&pair, 1) / (2 * FRAME_COST + pair->route.cost),
			 &total))
			plan.goal = pair;
	if (plan.goal) {
		plan.route = plan.goal->route;
		/* Until it arrives. If it does not, any other route is better. */
		plan.goal->misses++;
		plan.goal->route.cost = UINT16_MAX;
	}
	/* With every step on offer, the same few would seldom come in a row (swarm testing). */
	plan.ops = random_fraction() < 0.8 ? ~0u : (unsigned int)(random_fraction() * UINT32_MAX);
	plan.prefers_files = random_fraction() < 0.3;
	plan.wanderings = (unsigned int)(4 + 20 * random_fraction());
}

/* Weighs each step that could come next, and tells its pairs of this way to them. */
static void survey(const struct model *model)
{
	struct situation states[HANDLES];

	for (int handle = 0; handle < HANDLES; handle++)
		states[handle] = situation_of(model, &plan.walk.history, handle);
	for (unsigned int number = 0; number < step_count; number++) {
		const struct step *step = &all_steps[number];
		struct pair *pairs[VIEW_COUNT];
		double new = 0;

		plan.appeals[number] = 0;
		if (!is_on_offer(model, step))
			continue;
		find_pairs(pairs, model, &states[step->handle], step);
		offer_route(pairs, model, &plan.walk, number);
		for (enum view view = 0; view < VIEW_COUNT && frames_needed(model, step) < 2;
		     view++)
			new += pairs[view] ? novelty(pairs[view]) : 0;
		plan.appeals[number] = new *safety(pairs, VIEW_COUNT) / cost_of(model, step);
	}
}

static bool ends_sleep(const struct model *model, const struct step *step)
{
	const long how = model_sleep(model);
	const bool frames = how == BY_TRANSFER || how & model_direction(model);

	if (step->handle != model->sleeper.handle)
		return false;
	return step->op == OP_JOIN || step->op == OP_SIGNAL ||
	       (frames && (step->op == OP_STREAMOFF || step->argument == ALL_BUFFERS)) ||
	       (how & (POLLPRI | BY_DQEVENT) && step->op == OP_SUBSCRIBE && step->argument);
}

static bool wander(const struct model *model, struct step *step, bool to_end_sleep)
{
	double total = 0;

	for (unsigned int number = 0; number < step_count; number++)
		if ((to_end_sleep ? ends_sleep(model, &all_steps[number]) :
				    plan.ops >> all_steps[number].op & 1) &&
		    wins(plan.appeals[number], &total))
			*step = all_steps[number];
	return total > 0;
}

/* Takes a step that the model allows, unless it has often led nowhere. */
static bool accept_step(const struct model *model, struct step *step, struct step offered)
{
	const struct situation state = situation_of(model, &plan.walk.history, offered.handle);
	struct pair *pairs[VIEW_COUNT];

	if (!model_allows(model, &offered))
		return false;
	find_pairs(pairs, model, &state, &offered);
	*step = offered;
	return random_fraction() <= safety(pairs, VIEW_COUNT);
}

/* The next of the steps by which an application would get a new frame. */
static bool check_flow(const struct model *model, struct step *step)
{
	const int handle = model->owner == NOBODY ? 0 : model->owner;
	const int watched = model->handles[handle].watched, frames = model_direction(model);
	const bool streams = !model->traits.file_io || !plan.prefers_files;
	const struct {
		bool wanted;
		enum op op;
		long argument;
	} steps[] = {
		{ true, OP_OPEN, O_NONBLOCK },
		{ true, OP_SET_FLAGS, O_NONBLOCK },
		{ model->mode == MODE_FREE && streams, OP_REQBUFS, 2 },
		{ true, OP_QBUF, ALL_BUFFERS },
		{ model->mode == MODE_STREAM && !model->streaming, OP_STREAMON, 0 },
		{ watched && watched != frames, OP_WATCH, frames },
		{ true, OP_DRAIN, 0 },
		{ true, OP_AWAIT, watched ? BY_EPOLL : BY_POLL },
		{ model->promised, OP_FRAMES, 1 },
	};

	while (plan.checked < COUNT(steps)) {
		const unsigned int at = plan.checked++;

		if (steps[at].wanted &&
		    accept_step(model, step,
				(struct step){ steps[at].op, handle, steps[at].argument, 0 }))
			return true;
	}
	plan.owes_check = false;
	return false;
}

static bool hides_harm(const struct model *model, const struct step *step)
{
	return plan.owes_check && (model->streaming || model->mode == MODE_FILE) &&
	       (step->op == OP_CLOSE || (step->op == OP_STREAMOFF && step->handle == model->owner));
}

static bool draw_beside_sleeper(const struct model *model, struct step *step)
{
	/* A signal would cover for a wake-up that was lost. */
	if (plan.gave_cause &&
	    accept_step(model, step, (struct step){ OP_JOIN, model->sleeper.handle, 0, 0 }))
		return true;
	if (!plan.wanderings || random_fraction() < 0.5)
		return wander(model, step, true);
	plan.wanderings--;
	return wander(model, step, false) || wander(model, step, true);
}

bool draw_step(const struct model *model, struct step *step)
{
	if (plan.followed < plan.route.length &&
	    accept_step(model, step, all_steps[plan.route.steps[plan.followed++]]))
		return true;
	plan.followed = plan.route.length;
	survey(model);
	if (model->sleeper.handle != NOBODY)
		return draw_beside_sleeper(model, step);
	for (;; plan.checked = 0) {
		if (plan.wanderings && !plan.checked) {
			plan.wanderings--;
			if (wander(model, step, false) && !hides_harm(model, step))
				return true;
		}
		if (check_flow(model, step))
			return true;
		if (!plan.wanderings)
			break;
	}
	for (int handle = 0; handle < HANDLES; handle++)
		if (accept_step(model, step, (struct step){ OP_CLOSE, handle, 0, 0 }))
			return true;
	return false;
}

void note_step(const struct model *model, const struct step *step, enum rule broken)
{
	const struct situation state = situation_of(model, &plan.walk.history, step->handle);
	const unsigned int rules = model_rules_checked(model, step), cost = cost_of(model, step);
	struct pair *pairs[VIEW_COUNT];
	struct model after = *model;

	if (broken == RULE_COUNT)
		model_advance(&after, step);
	find_pairs(pairs, model, &state, step);
	for (enum view view = 0; view < VIEW_COUNT; view++) {
		struct pair *pair = pairs[view];

		if (!pair)
			continue;
		if (pair == plan.goal) {
			pair->misses--;
			pair->route = plan.route;
			plan.goal = NULL;
		}
		plan.owes_check |= !pair->visits && view != VIEW_LAST_CALL;
		coverage->reached += !pair->visits++;
		pair->dead_ends += broken != RULE_COUNT || after.lost;
	}
	coverage->steps++;
	for (enum rule rule = 0; rule < RULE_COUNT; rule++)
		coverage->checks[rule] += rules >> rule & 1;
	shared->spent += cost;
	shared->spent_on_long_runs += frames_needed(model, step) > 1 ? cost : 0;
	plan.gave_cause = model->sleeper.handle != NOBODY && ends_sleep(model, step);
	take_step(&plan.walk, model, &after, step);
}
