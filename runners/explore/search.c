// SPDX-License-Identifier: MIT
#include "search.h"

#include "draw.h"
#include "text.h"

static void take_some_frames(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	if (v4l2t_has(V4L2T_NEEDS_STREAMING))
		v4l2t_start(dev);
	for (int i = 0; i < 5; i++) {
		v4l2t_next_frame(dev);
		v4l2t_queue_all(dev);
	}
}

static void frames_job(void)
{
	v4l2t_priv_run(take_some_frames);
}

static bool delivered(const struct child *child)
{
	return child->end == CHILD_FINISHED && v4l2t_priv->outcome.ending <= V4L2T_PRIV_WARN;
}

/* Takes note if frames_job() found that the fault is the surroundings', such as no signal. */
static bool is_untestable(struct search *search, const struct child *child)
{
	if (child->end == CHILD_FINISHED && v4l2t_priv->outcome.ending == V4L2T_PRIV_UNTESTABLE)
		search->run->report->untestable = printable("%s", v4l2t_priv->outcome.message);
	return search->run->report->untestable;
}

static bool still_delivers(struct search *search)
{
	for (int tries = 0; tries < 2; tries++) {
		struct child child = supervise(frames_job, (struct patience){ 0 });

		free_child(&child);
		if (delivered(&child) || stop_signal() || is_untestable(search, &child))
			return true;
	}
	return false;
}

/* A driver remembers things across a close, so the last sequence may be to blame for this one. */
static struct trial with_previous(const struct search *search, const struct trial *trial)
{
	const unsigned int before = search->previous.length;
	struct trial both = *trial;

	if (before + trial->done.length > MOST_STEPS)
		return both;
	both.done = search->previous;
	memcpy(both.done.steps + before, trial->done.steps,
	       trial->done.length * sizeof(struct step));
	both.done.length += trial->done.length;
	both.answered += before;
	both.calls = 0;
	return both;
}

static void end_search(struct search *search, const struct trial *trial, struct result *account)
{
	search->last = *trial;
	search->trouble = *account;
	*account = (struct result){ 0 };
	search->run->hangs += trial->stuck;
	search->halted = trial->stuck || trial->crashed;
}

static void end_with_damage(struct search *search, const struct trial *trial,
			    struct result *account, const char *damage)
{
	struct trial both = with_previous(search, trial);

	if (!is_failure(account->verdict)) {
		char *message = finding_message(trial);

		append(&account->message, "%s", message);
		account->verdict = VERDICT_FAIL;
		free(message);
	}
	append(&account->message, "The device %s since.", damage);
	end_search(search, trial->hung ? trial : &both, account);
	search->halted = true;
}

/* Whether the search can go on after a trial, which may have hurt the device or the kernel. */
static bool survives(struct search *search, const struct trial *trial, struct result *account)
{
	char **untestable = &search->run->report->untestable, *user;
	enum health health = HEALTH_FINE;

	if (trial->broken != RULE_COUNT && !trial->stuck)
		health = check_health(trial->hung);
	user = health == HEALTH_BUSY ? other_user(v4l2t_priv->path) : NULL;
	if (trial->crashed || trial->stuck || trial->logged) {
		end_search(search, trial, account);
		search->halted |= health != HEALTH_FINE;
	} else if (health == HEALTH_GONE) {
		*untestable = printable("the device was unplugged during the search");
	} else if (user) {
		*untestable =
			printable("in use by another program since the search began: %s", user);
	} else if (health != HEALTH_FINE) {
		end_with_damage(search, trial, account,
				health == HEALTH_BUSY ? "has been busy" : "has been stuck");
		search->run->hangs += health == HEALTH_HUNG;
	}
	free(user);
	return !search->trouble.message && !*untestable;
}

/* The steps that stand for take_some_frames(), should that be what hurts the device. */
static struct sequence ordinary_use(void)
{
	char steps[] = "a open O_NONBLOCK\na reqbufs 4\na qbuf ALL_BUFFERS\na streamon\n"
		       "a frames 3\na frames 3";
	char file_steps[] = "a open O_NONBLOCK\na frames 3\na frames 3";
	struct sequence sequence;

	free(parse_sequence(&sequence, device_traits().streams ? steps : file_steps));
	return sequence;
}

void warm_up(struct search *search)
{
	struct trial trial = { .done = ordinary_use(), .broken = RULE_COUNT };
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	struct result account;
	struct child child;
	bool untestable;

	begin_trials(search->run);
	child = supervise(frames_job, (struct patience){ 0 });
	search->worked = delivered(&child);
	untestable = is_untestable(search, &child);
	/* Any other fault is for the search to find. */
	*outcome =
		(struct v4l2t_priv_outcome){ .judged = outcome->judged, .calls = outcome->calls };
	account = end_trial(&trial, &child);
	if (!untestable && !stop_signal())
		survives(search, &trial, &account);
	free_result(&account);
}

/* A fault is videobuf2's known one only if it needs the read() that was refused. */
static void look_past_refusals(struct trial *trial)
{
	struct sequence without = { 0 };
	struct trial other;

	if (trial->broken != RULE_REFUSED_READER || trial->stuck)
		return;
	for (unsigned int i = 0; i < trial->done.length; i++)
		if (trial->done.steps[i].op != OP_READ || trial->done.steps[i].answer != -EBUSY)
			without.steps[without.length++] = trial->done.steps[i];
	other = replay(&without, QUICK);
	if (other.broken != RULE_COUNT && other.broken != RULE_CALLS_RETURN)
		*trial = other;
}

/* The place for a candidate: a free one, or else a longer one's. NULL if there is none. */
static struct trial *place_for(struct search *search, const struct trial *trial)
{
	struct trial *candidates = search->candidates[trial->broken], *longest = candidates;
	const unsigned int found = search->found[trial->broken];

	if (found < CANDIDATES)
		return &candidates[found];
	for (unsigned int i = 1; i < found; i++)
		if (candidates[i].done.length > longest->done.length)
			longest = &candidates[i];
	return trial->done.length < longest->done.length ? longest : NULL;
}

/* One quick repeat keeps the places free of flukes. Returns the new candidate, or NULL. */
static struct trial *consider(struct search *search, const struct trial *trial,
			      struct result *account)
{
	struct trial *place = place_for(search, trial), again = *trial;
	unsigned int *found = &search->found[trial->broken];

	if (!place)
		return NULL;
	if (!repeats(&again, QUICK, 1)) {
		if (again.stuck || !search->previous.length)
			return NULL;
		again = with_previous(search, trial);
		if (!repeats(&again, QUICK, 1))
			return NULL;
	} else if (search->worked && !*found && !v4l2t_priv_is_mock(v4l2t_priv->path) &&
		   !still_delivers(search)) {
		/* Then any sequence would repeat, and shrinking would cut out the cause. */
		if (survives(search, trial, account))
			end_with_damage(search, trial, account, "has delivered no frames");
		return NULL;
	}
	*found += *found < CANDIDATES;
	*place = again;
	return place;
}

static bool goes_on(const struct search *search)
{
	return !stop_signal() && !search->trouble.message && !search->run->report->untestable;
}

void search_for_faults(struct search *search)
{
	double end_ms = v4l2t_now() + options.seconds * 1e3;
	struct result account = { 0 };

	scout(device_traits());
	while (goes_on(search) && (!search->sequences || v4l2t_now() < end_ms)) {
		struct trial trial, *candidate = NULL;

		plan_sequence();
		trial = run_steps(draw_step, note_step, QUICK, &account);
		search->sequences++;
		look_past_refusals(&trial);
		if (!stop_signal() && survives(search, &trial, &account) &&
		    trial.broken != RULE_COUNT)
			candidate = consider(search, &trial, &account);
		if (options.exit_on_fail && candidate && search->would_fail[trial.broken]) {
			const double left_ms = end_ms - v4l2t_now();

			if (confirm_and_shrink(candidate) || candidate->stuck)
				break;
			end_ms = v4l2t_now() + left_ms;
		}
		search->previous = trial.done;
		if (trial.broken != RULE_COUNT || trial.left_open)
			search->previous.length = 0;
		show_progress(v4l2t_priv_text("exploring: %.0f s left, %u sequences",
					      v4l2t_priv_max(0, end_ms - v4l2t_now()) / 1e3,
					      search->sequences));
	}
	free_result(&account);
}

static void note_left_out(struct search *search, const struct sequence *saved,
			  const struct sequence *done)
{
	unsigned int at = 0;

	while (at < done->length && saved->steps[at].op == done->steps[at].op &&
	       saved->steps[at].handle == done->steps[at].handle &&
	       saved->steps[at].argument == done->steps[at].argument)
		at++;
	add_line(&search->run->report->notes,
		 "Only %u of the %u steps were made. The first that made no sense in its state was "
		 "step %u, \"%s\".",
		 done->length, saved->length, at + 1, step_text(&saved->steps[at]));
}

void replay_saved(struct search *search, const struct sequence *saved)
{
	struct result account = { 0 };

	for (int tries = 0; tries < 3 && goes_on(search); tries++) {
		struct trial trial = replay_observed(saved, note_step, &account);

		search->sequences++;
		look_past_refusals(&trial);
		if (stop_signal() || !survives(search, &trial, &account))
			break;
		if (trial.broken != RULE_COUNT && repeats(&trial, PATIENT, 1)) {
			search->candidates[trial.broken][search->found[trial.broken]++] = trial;
			break;
		}
		if (!tries && trial.broken == RULE_COUNT && trial.done.length < saved->length)
			note_left_out(search, saved, &trial.done);
	}
	free_result(&account);
}
