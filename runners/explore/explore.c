// SPDX-License-Identifier: MIT
/* --explore and --replay: the search, and a result for each rule of the model. */
#include "trial.h"

#include "draw.h"
#include "files.h"
#include "text.h"

#define CANDIDATES 3

#define RULE(id, word, sentence) [RULE_##id] = { .test.name = "explore_" word, .rule = (sentence) }

static struct v4l2t_priv_case rules[RULE_COUNT] = {
	RULE(CALLS_RETURN, "calls_return", "A call that has no cause to sleep returns."),
	RULE(DELIVERY, "delivery",
	     "A started stream with all its buffers queued delivers, and so does read or write "
	     "mode."),
	RULE(STOPPED_STREAM, "stopped_stream",
	     "A stopped stream reports POLLERR, and refuses VIDIOC_DQBUF."),
	RULE(EMPTY_QUEUE, "empty_queue",
	     "A started capture reports POLLERR until a buffer is queued, and nothing while all "
	     "are held."),
	RULE(READINESS, "readiness", "A stream reports a frame exactly when one can be dequeued."),
	RULE(FILE_READINESS, "file_readiness",
	     "A wait starts read or write mode, and reports it ready exactly when it is."),
	RULE(WAKEUPS, "wakeups",
	     "A blocking call sleeps until a frame, an event or a stop, and then returns."),
	RULE(SIGNALS, "signals", "A signal ends a sleeping call with EINTR."),
	RULE(OWNERSHIP, "ownership", "The queue is busy exactly while a handle owns it."),
	RULE(BUFFERS, "buffers",
	     "Only a queued buffer comes back. It is whole or flagged, and then stays as it is."),
	RULE(NUMBERING, "numbering", "Sequence numbers and timestamps advance."),
	RULE(COPIES, "copies",
	     "read() and write() stay within the count and the frame, and claim what they copied."),
	RULE(ERRORS, "errors",
	     "A legal call succeeds, and a mistaken one gives its documented error."),
	RULE(EVENTS, "events",
	     "POLLPRI and VIDIOC_DQEVENT show exactly the events that are pending."),
	RULE(REFUSED_READER, "refused_reader",
	     "A reader that is refused during the first one's first read() does not harm it."),
};

struct search {
	struct device_run *run;
	struct trial candidates[RULE_COUNT][CANDIDATES];
	unsigned int found[RULE_COUNT], sequences;
	struct result trouble; /* the account of a trial that ended the search */
	struct trial last;
	bool interruption_told;
};

static struct sequence saved;

const struct v4l2t_priv_case *explorer_rules(void)
{
	for (enum rule rule = 1; rule < RULE_COUNT; rule++)
		rules[rule - 1].next = &rules[rule];
	return rules;
}

void load_replay(void)
{
	size_t length;
	char *contents = read_file(options.replay, 1 << 16, &length), *error;

	if (!contents)
		die(STATUS_USAGE, "cannot read %s: %s", options.replay, strerror(errno));
	error = strlen(contents) < length ? text("not a text file in UTF-8") :
					    parse_sequence(&saved, contents);
	free(contents);
	if (error)
		refuse_file(options.replay, error);
}

/* The steps' limits come from the frame period, and a device that cannot start is refused here. */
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

static void warm_up_job(void)
{
	v4l2t_priv_run(take_some_frames);
}

/* Whether the search can go on after a trial that hung, crashed or made the kernel complain. */
static bool survives(struct search *search, const struct trial *trial, struct result *account)
{
	struct device_run *run = search->run;
	bool serious;

	add_kernel_log(run, account, trial->process);
	serious = trial->crashed || trial->stuck || account->verdict == VERDICT_FAIL;
	if (trial->broken != RULE_COUNT && !serious && !v4l2t_priv_is_mock(v4l2t_priv->path)) {
		const enum health health = check_health(trial->hung);

		serious = health == HEALTH_GONE || health == HEALTH_HUNG;
		if (health == HEALTH_GONE)
			run->report->untestable =
				printable("the device was unplugged during the search");
	}
	if (!serious)
		return true;
	search->last = *trial;
	search->trouble = *account;
	*account = (struct result){ 0 };
	run->hangs += trial->stuck;
	return false;
}

/* One quick repeat keeps the places for candidates free of flukes. */
static void consider(struct search *search, struct trial *trial)
{
	unsigned int *found = &search->found[trial->broken];
	struct trial *longest = search->candidates[trial->broken];

	for (unsigned int i = 1; i < *found; i++)
		if (search->candidates[trial->broken][i].done.length > longest->done.length)
			longest = &search->candidates[trial->broken][i];
	if ((*found == CANDIDATES && trial->done.length >= longest->done.length) ||
	    !repeats(trial, QUICK, 1))
		return;
	*(*found < CANDIDATES ? &search->candidates[trial->broken][(*found)++] : longest) = *trial;
}

static bool is_chosen_failure(const struct search *search, enum rule rule)
{
	const struct selection *chosen = search->run->selection;

	for (size_t i = 0; i < chosen->count && rule < RULE_REFUSED_READER; i++)
		if (chosen->cases[i] == &rules[rule])
			return search->found[rule];
	return false;
}

static void search_for_faults(struct search *search)
{
	const double end_ms = v4l2t_now() + options.seconds * 1e3;
	struct result account = { 0 };

	do {
		struct trial trial = run_steps(draw_step, note_step, QUICK, &account);

		search->sequences++;
		if (stop_signal() || !survives(search, &trial, &account))
			break;
		if (trial.broken != RULE_COUNT)
			consider(search, &trial);
		if (options.exit_on_fail && is_chosen_failure(search, trial.broken) &&
		    repeats(&trial, PATIENT, 2))
			break;
		show_progress(v4l2t_priv_text("exploring: %.0f s left, %u sequences",
					      v4l2t_priv_max(0, end_ms - v4l2t_now()) / 1e3,
					      search->sequences));
	} while (v4l2t_now() < end_ms);
	free_result(&account);
}

static void replay_saved(struct search *search)
{
	struct result account = { 0 };

	for (int tries = 0; tries < 3 && !stop_signal(); tries++) {
		struct trial trial = replay_observed(&saved, note_step, &account);

		search->sequences++;
		if (!survives(search, &trial, &account))
			break;
		if (trial.broken != RULE_COUNT && repeats(&trial, PATIENT, 1)) {
			search->candidates[trial.broken][search->found[trial.broken]++] = trial;
			break;
		}
		if (!tries && trial.broken == RULE_COUNT && trial.done.length < saved.length)
			add_line(&search->run->report->notes,
				 "Only %u of the %u steps could be made on this device.",
				 trial.done.length, saved.length);
	}
	free_result(&account);
}

static int by_length(const void *a, const void *b)
{
	return (int)((const struct trial *)a)->done.length -
	       (int)((const struct trial *)b)->done.length;
}

/* A trial that left the device stuck cannot be repeated, and is reported as it is. */
static struct result report_trouble(struct search *search, enum rule rule)
{
	struct result result = search->trouble;

	search->trouble = (struct result){ 0 };
	result.name = rules[rule].test.name;
	result.rule = rules[RULE_CALLS_RETURN].rule;
	free(result.again);
	result.again = NULL;
	if (!is_failure(result.verdict)) {
		result.verdict = VERDICT_TIMEOUT;
		append(&result.message, "The device is stuck after this sequence.");
	}
	if (search->last.done.length && search->last.broken != RULE_COUNT)
		present_finding(&search->last, &result, search->run->report->label);
	else
		for (unsigned int i = 0; i < search->last.done.length; i++)
			add_line(&result.details, "Step %u: %s", i + 1,
				 step_text(&search->last.done.steps[i]));
	return result;
}

static struct result report_finding(struct search *search, const struct trial *trial,
				    bool confirmed)
{
	const enum rule rule = trial->broken;
	char *message = finding_message(trial);
	struct result result = new_result(&rules[rule],
					  rule == RULE_REFUSED_READER ? VERDICT_WARN :
					  trial->hung		      ? VERDICT_TIMEOUT :
									VERDICT_FAIL,
					  message);

	free(message);
	if (rule == RULE_REFUSED_READER)
		append(&result.message, "If the driver uses videobuf2, the fault is videobuf2's.");
	if (!confirmed)
		append(&result.message, "The search was cut short, so this was repeated only once, "
					"with short limits: replay it.");
	present_finding(trial, &result, search->run->report->label);
	return result;
}

static struct result judge_rule(struct search *search, enum rule rule,
				const struct coverage *coverage)
{
	const bool gone = search->run->report->untestable;
	struct result result;

	/* Whatever ended the search must be told, whichever rules were chosen. */
	if (search->trouble.message && !gone)
		return report_trouble(search, rule);
	qsort(search->candidates[rule], search->found[rule], sizeof(struct trial), by_length);
	for (unsigned int i = 0; i < search->found[rule] && !gone; i++) {
		struct trial *trial = &search->candidates[rule][i];

		show_progress(v4l2t_priv_text("shrinking: %s", rules[rule].test.name));
		if (options.replay || (!search->last.process && confirm_and_shrink(trial)))
			return report_finding(search, trial, true);
		if (search->last.process || stop_signal() || trial->stuck)
			return report_finding(search, trial, false);
	}
	if (stop_signal() && !search->interruption_told) {
		search->interruption_told = true;
		return new_result(&rules[rule], VERDICT_BROKEN,
				  "The search was interrupted by a signal.");
	}
	if (coverage->checks[rule] && !search->last.process && !stop_signal())
		return new_result(&rules[rule], VERDICT_PASS,
				  v4l2t_priv_text("held in %u steps", coverage->checks[rule]));
	result = new_result(&rules[rule], VERDICT_SKIP,
			    coverage->checks[rule] ? "the search was cut short" :
						     "no step reached this rule");
	result.skip = gone || stop_signal() ? SKIP_NOT_RUN : SKIP_NOT_REACHED;
	return result;
}

static const char *why_not_explore(struct device_run *run)
{
	const char *lack = v4l2t_priv_why_not(V4L2T_NEEDS_FRAMES);
	struct child child;

	if (v4l2t_has(V4L2T_NEEDS_M2M))
		return "the model has no memory-to-memory nodes";
	if (lack)
		return lack;
	child = supervise(warm_up_job, (struct patience){ 0 });
	free_child(&child);
	if (child.end == CHILD_FINISHED && v4l2t_priv->outcome.ending == V4L2T_PRIV_UNTESTABLE)
		run->report->untestable = printable("%s", v4l2t_priv->outcome.message);
	else if (child.end != CHILD_FINISHED && v4l2t_priv_is_mock(v4l2t_priv->path))
		renew_mock();
	return run->report->untestable;
}

void explore(struct device_run *run)
{
	struct search *search = memset(resize(NULL, 1, sizeof(*search)), 0, sizeof(*search));
	const struct coverage *coverage = begin_drawing(options.seed);
	const char *obstacle = why_not_explore(run);

	search->run = run;
	if (!obstacle && options.replay) {
		replay_saved(search);
	} else if (!obstacle) {
		search_for_faults(search);
		add_line(&run->report->notes,
			 "Seed %u: %u sequences of %u steps in all reached %u pairs of state and "
			 "call.",
			 options.seed, search->sequences, coverage->steps, coverage->pairs);
	}
	for (size_t i = 0; i < run->selection->count; i++) {
		const struct v4l2t_priv_case *test = run->selection->cases[i];
		const double began_ms = v4l2t_now();
		struct result result =
			obstacle ? new_result(test, VERDICT_SKIP, obstacle) :
				   judge_rule(search, (enum rule)(test - rules), coverage);

		if (obstacle && run->report->untestable)
			result.skip = SKIP_NOT_RUN;
		result.seconds = (v4l2t_now() - began_ms) / 1e3;
		deliver(run, i, &result, true);
	}
	free_result(&search->trouble);
	free(search);
}
