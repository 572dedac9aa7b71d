// SPDX-License-Identifier: MIT
#include "supervisor.h"

#include "draw.h"
#include "text.h"

static struct {
	struct coverage coverage;
	uint64_t random;
	struct pair {
		uint32_t situation;
		uint16_t visits, breaks;
	} pairs[1 << 16];
	unsigned int slow_breaks[MODE_STREAM + 1][OP_COUNT];
} * shared;

const struct coverage *begin_drawing(unsigned int seed)
{
	shared = shared_memory(sizeof(*shared));
	shared->random = seed;
	return &shared->coverage;
}

/* SplitMix64, so that a seed means the same with every C library. */
static double random_fraction(void)
{
	uint64_t bits = shared->random += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return (double)((bits ^ bits >> 31) >> 11) / (double)(1ULL << 53);
}

static struct pair *pair_of(const struct model *model, const struct step *step)
{
	const uint32_t situation = model_situation(model, step);
	struct pair *pair = NULL;

	for (uint32_t probe = 0; probe < 64; probe++) {
		pair = &shared->pairs[(situation / 16 + probe) % COUNT(shared->pairs)];
		if (!pair->visits || pair->situation == situation)
			break;
	}
	pair->situation = situation;
	return pair;
}

#define OPS(a, b, c, d) (1u << OP_##a | 1u << OP_##b | 1u << OP_##c | 1u << OP_##d)

/*
 * Each sequence has a taste of its own (swarm testing). One that draws from every step at once
 * seldom makes the same few in a row, and that is what a deep fault needs.
 */
static struct {
	unsigned int ops, length, drawn;
	bool streams, shares, holds;
} taste;

static void choose_taste(const struct traits *traits)
{
	static const struct {
		double chance;
		unsigned int ops;
	} themes[] = {
		{ 0.35, OPS(POLL, POLL, SELECT, DQBUF) },
		{ 0.30, OPS(READ, WRITE, POLL, POLL) },
		{ 0.30, OPS(WATCH, EPOLL, AWAIT, DQBUF) },
		{ 0.25, OPS(AWAIT, DQBUF, POLL, QBUF) },
		{ 0.35, OPS(SLEEP, JOIN, SIGNAL, STREAMOFF) },
		{ 0.25, OPS(SUBSCRIBE, DQEVENT, POLL, POLL) },
		{ 0.25, OPS(REQBUFS, STREAMON, STREAMOFF, QBUF) },
		{ 0.20, OPS(OPEN, CLOSE, SET_FLAGS, SET_FLAGS) },
		{ 0.20, OPS(FRAMES, FRAMES, FRAMES, FRAMES) },
		{ 0.12, OPS(IDLE, FRAMES, DQBUF, READ) },
	};

	while (!taste.ops)
		for (size_t i = 0; i < COUNT(themes); i++)
			taste.ops |= random_fraction() < themes[i].chance ? themes[i].ops : 0;
	taste.streams = traits->streams && (!traits->file_io || random_fraction() < 0.7);
	taste.shares = random_fraction() < 0.35;
	taste.holds = taste.streams && random_fraction() < 0.3;
	if (taste.holds)
		taste.ops |= random_fraction() < 0.5 ? OPS(IDLE, FRAMES, IDLE, FRAMES) :
						       OPS(SLEEP, POLL, SELECT, DQBUF);
	if (!taste.streams)
		taste.ops |= OPS(READ, WRITE, READ, WRITE);
	if (taste.shares)
		taste.ops |= OPS(OPEN, CLOSE, AWAIT, AWAIT);
	taste.length = 8 + (unsigned int)(14 * random_fraction());
}

static bool is_own_direction(const struct model *model, long events)
{
	return events & (model->traits.output ? POLLOUT : POLLIN);
}

/* What an application would do next on a running stream: wait, take a frame, give it back. */
static double stream_progress(const struct model *model, const struct step *step)
{
	const int watched = model->handles[step->handle].watched;
	const bool epolls = taste.ops & 1u << OP_WATCH,
		   hears_frames = is_own_direction(model, watched);

	switch (step->op) {
	case OP_QBUF:
		return step->argument != ALL_BUFFERS			  ? 0 :
		       taste.holds && model->ever_queued && !hears_frames ? 1 :
									    12;
	case OP_WATCH:
		if (!epolls || hears_frames)
			return 0;
		return is_own_direction(model, step->argument) ?
			       (watched || model->promised ? 15 : 2) :
		       step->argument == POLLPRI && !watched ? 4 :
							       0;
	case OP_AWAIT:
		if (model->promised)
			return 0;
		return step->argument == BY_EPOLL					? 15 :
		       step->argument == BY_POLL && (taste.holds || epolls) && !watched ? 8 :
											  0;
	case OP_FRAMES: /* is the owner unharmed? */
		return model->disturbed && step->argument == 1 ? 5 : 0;
	case OP_IDLE: /* so that several frames wait */
		return taste.holds && !model->idled && !model->holding && model->queued > 7 &&
				       step->argument == 7 ?
			       1.5 :
			       0;
	case OP_DQBUF:
		return !model->promised ? 0 : taste.holds || hears_frames ? 20 : 1;
	case OP_STREAMOFF:
		return model->promised ? 3 : 0;
	case OP_POLL:
	case OP_SLEEP: /* with every buffer held, an answer is certain and costs no frame */
		return model->ever_queued && !model->queued &&
				       is_own_direction(model, step->argument) ?
			       2 :
			       0;
	default:
		return 0;
	}
}

/* These give a sleeper cause to return, or try to disturb it. */
static double sleeper_progress(const struct model *model, const struct step *step)
{
	switch (step->op) {
	case OP_STREAMOFF:
		return model->sleeper.handle == step->handle ? 4 : 0;
	case OP_SUBSCRIBE:
		return step->argument ? 2 : 0;
	case OP_QBUF:
		return step->argument == ALL_BUFFERS ? 3 : 0;
	case OP_READ:
	case OP_CLOSE:
		return model->contested == (step->op == OP_CLOSE);
	case OP_JOIN:
		return 2;
	case OP_SIGNAL:
		return 1;
	default:
		return 0;
	}
}

/* Most rules concern a running stream, so steps that lead to one are welcome in any sequence. */
static double progress(const struct model *model, const struct step *step)
{
	const bool owner = model->owner == step->handle && model->mode == MODE_STREAM;

	if (step->op == OP_OPEN)
		return !step->handle ? 10 : taste.shares && step->handle == 1 ? 2 : 0;
	if (step->op == OP_SET_FLAGS)
		return step->argument ? 20 : 0;
	if (model->sleeper.handle != NOBODY)
		return sleeper_progress(model, step);
	if (owner && model->streaming)
		return stream_progress(model, step);
	if (model->owner == step->handle && model->disturbed && step->op == OP_FRAMES &&
	    step->argument == 3)
		return 3;
	if (step->op == OP_REQBUFS && taste.streams && model->mode == MODE_FREE && step->argument)
		return step->argument == USER_POINTERS ? 8 : 30;
	if (step->op == OP_QBUF && step->argument == ALL_BUFFERS)
		return taste.holds ? 30 : 12;
	return step->op == OP_STREAMON && owner ? 12 : 0;
}

/* Time goes on frames, so a step's appeal falls with the frames that it costs. */
static double weight(const struct model *model, const struct step *step)
{
	const struct pair *pair = pair_of(model, step);
	const double slow_breaks = shared->slow_breaks[model->mode][step->op];
	const bool takes_frames = step->op == OP_FRAMES || step->op == OP_IDLE;
	/* A stream with a buffer held is dear to reach, so what is new there is worth any taste. */
	const bool rare = model->owner == step->handle && model->holding && !pair->visits &&
			  (takes_frames || step->op == OP_SLEEP || step->op == OP_POLL);
	double appeal = pair->visits ? 0.1 + 1.0 / pair->visits : 4;

	if (takes_frames)
		appeal *= (model->streaming ? 5 : 2) /
			  (1 + (double)step->argument * (pair->visits ? 3.0 * pair->visits : 0.02));
	if ((!(taste.ops & 1u << step->op) && !rare) || (step->handle && !taste.shares))
		appeal = 0;
	if (model->owner != NOBODY && model->owner != step->handle && step->op != OP_CLOSE)
		appeal /= 2;
	/* A known fault would end every sequence, and hide the rest. */
	return (appeal + progress(model, step)) / (1 + 10.0 * pair->breaks * pair->breaks) /
	       (1 + slow_breaks * slow_breaks);
}

bool draw_step(const struct model *model, struct step *step)
{
	struct step candidate = { 0 };
	double total = 0;

	if (!taste.drawn) /* each sequence has a process of its own */
		choose_taste(&model->traits);
	for (; taste.drawn < taste.length && candidate.handle < HANDLES; candidate.handle++) {
		/* Handles are all alike, so they are opened in order. */
		if (candidate.handle && !model->handles[candidate.handle].open &&
		    !model->handles[candidate.handle - 1].open)
			continue;
		for (candidate.op = 0; candidate.op < OP_COUNT; candidate.op++) {
			for (const struct choice *choice = choices_of(candidate.op); choice->name;
			     choice++) {
				double share;

				candidate.argument = choice->value;
				share = model_allows(model, &candidate) ?
						weight(model, &candidate) :
						0;
				total += share;
				if (share > 0 && random_fraction() * total <= share)
					*step = candidate;
			}
		}
	}
	/* Frames that a sequence has waited for count against its length. */
	taste.drawn +=
		1 + (total > 0 && step->op == OP_FRAMES ? (unsigned int)step->argument / 4 : 0);
	return total > 0;
}

void note_step(const struct model *model, const struct step *step, enum rule broken)
{
	const unsigned int rules = model_rules_checked(model, step);
	struct pair *pair = pair_of(model, step);

	shared->coverage.steps++;
	shared->coverage.pairs += !pair->visits;
	pair->visits += pair->visits < UINT16_MAX;
	pair->breaks += broken != RULE_COUNT && pair->breaks < UINT16_MAX;
	shared->slow_breaks[model->mode][step->op] +=
		broken != RULE_COUNT && step->answer >= STALLED && step->answer <= STILL_ASLEEP;
	for (enum rule rule = 0; rule < RULE_COUNT; rule++)
		shared->coverage.checks[rule] += rules >> rule & 1;
}
