// SPDX-License-Identifier: MIT
#include "run.h"

#include "text.h"

static bool failed_once;

void show_progress(const char *what)
{
	const char *terminal = getenv("TERM");

	if (isatty(STDERR_FILENO) && terminal && strcmp(terminal, "dumb") != 0)
		fprintf(stderr, "\r\033[K%.78s", what);
}

static bool is_live(void)
{
	return options.format == write_text;
}

/* With no one reading, there is no point in going on. */
static void flush_live(void)
{
	if (fflush(stdout) && !stop_signal() && !options.report_count && !options.new_baseline)
		stop_run(SIGPIPE);
}

struct result new_result(const struct v4l2t_priv_case *test, enum verdict verdict,
			 const char *message)
{
	return (struct result){ .name = test->test.name,
				.rule = test->rule,
				.often = test->often,
				.verdict = verdict,
				.message = printable("%s", message) };
}

static struct result not_run(const struct v4l2t_priv_case *test, const char *reason)
{
	struct result result = new_result(test, VERDICT_SKIP, reason);

	result.skip = SKIP_NOT_RUN;
	return result;
}

void deliver(struct device_run *run, size_t index, struct result *result, bool last)
{
	struct result *total = &run->report->results[index];

	merge_run(total, result);
	/* A baseline never excuses a run that was cut short. */
	total->expected = stop_signal() && total->verdict == VERDICT_BROKEN ?
				  VERDICT_UNLISTED :
				  expected_verdict(run->baseline, run->report->label, total->name);
	decide_outcome(total, options.strict);
	failed_once |= total->outcome == OUTCOME_FAILED;
	if (!last || !is_live())
		return;
	show_progress("");
	text_result(stdout, total, options.style);
	flush_live();
}

static const char *reason_to_stop(const struct device_run *run)
{
	if (stop_signal())
		return "not run: the run was interrupted";
	if (options.exit_on_fail && failed_once)
		return "not run: --exit-on-fail stopped the run";
	return run->halted;
}

static bool is_last_to_run(const struct selection *selection, size_t index)
{
	while (++index < selection->count)
		if (!v4l2t_priv_why_not(selection->cases[index]->needs))
			return false;
	return true;
}

static void note_untestable(struct device_run *run)
{
	if (v4l2t_priv->untestable && !run->report->untestable)
		run->report->untestable = printable("%s", v4l2t_priv->no_frames);
}

static struct result judge(struct device_run *run, size_t index)
{
	static bool interruption_told;
	const struct v4l2t_priv_case *test = run->selection->cases[index];
	const char *lack = v4l2t_priv_why_not(test->needs);
	struct result result;

	if (stop_signal() && !interruption_told)
		result = new_result(test, VERDICT_BROKEN,
				    v4l2t_priv_text("Interrupted by signal %d (%s).", stop_signal(),
						    strsignal(stop_signal())));
	else if (reason_to_stop(run) && (!lack || !v4l2t_priv->probed))
		return not_run(test, reason_to_stop(run));
	else if (lack)
		return v4l2t_priv->untestable && lack == v4l2t_priv->no_frames ?
			       not_run(test, lack) :
			       new_result(test, VERDICT_SKIP, lack);
	else
		result = run_case(run, test, is_last_to_run(run->selection, index));
	interruption_told |= stop_signal() && result.verdict == VERDICT_BROKEN;
	note_untestable(run);
	return result;
}

/* After these the device is gone, or has no signal, so they run in the last round alone. */
static bool runs_once(const struct v4l2t_priv_case *test)
{
	return test->needs & (V4L2T_NEEDS_UNPLUG | (hook_commands() & V4L2T_NEEDS_SIGNAL_LOSS));
}

/* After the cases, so that a hang has a case to name it, but before a hook takes the device away.
 */
static void profile_once(struct device_run *run)
{
	if (!options.profile || run->profiled || reason_to_stop(run))
		return;
	run->profiled = true;
	show_progress("profile");
	if (take_profile(run->report) ||
	    (options.hooks[HOOK_RECOVER] && recover_device(&run->report->notes)))
		return;
	run->hangs++;
	run->halted = printable("not run: a call hung during the profile");
	if (!run->report->untestable)
		run->report->untestable = printable("a call hung during the profile");
}

/* The place of a case that is still to run in this round, or 0. */
static size_t find_pending(const struct device_run *run, size_t after, const char *name,
			   unsigned int round)
{
	for (size_t i = after + 1; name && i < run->selection->count; i++)
		if (!strcmp(run->selection->cases[i]->test.name, name) &&
		    run->report->results[i].runs < round)
			return i;
	return 0;
}

/*
 * A case that failed for another's rule lets that case go first. If it fails too, it is the one
 * that names the fault, and this one skips.
 */
static void take_turn(struct device_run *run, size_t index, unsigned int round, bool last)
{
	const unsigned int reports = v4l2t_priv->round.reports;
	struct result result = judge(run, index);
	const size_t other = find_pending(
		run, index, result.verdict == VERDICT_FAIL ? run->blamed : NULL, round);

	if (other && !reason_to_stop(run)) {
		struct result owner = judge(run, other);

		for (unsigned int i = reports;
		     i < v4l2t_priv->round.reports && is_failure(owner.verdict); i++)
			v4l2t_priv->round.reported[i].by = owner.name;
		if (is_failure(owner.verdict))
			make_skip(&result, SKIP_DOES_NOT_APPLY,
				  text("see %s: %s", owner.name, result.message));
		deliver(run, other, &owner, last);
	}
	deliver(run, index, &result, last);
}

static void run_cases(struct device_run *run)
{
	const struct selection *selection = run->selection;

	for (unsigned int round = 1; round <= options.repeat; round++) {
		const bool last = round == options.repeat || reason_to_stop(run);

		v4l2t_priv->round.reports = v4l2t_priv->round.prompt_wakes = 0;
		if (round > 1)
			V4L2T_PRIV_ZERO(v4l2t_priv->round.memo);
		if (v4l2t_priv->silent && !v4l2t_priv->untestable)
			*v4l2t_priv->no_frames = 0;
		for (size_t i = 0; i < selection->count; i++) {
			if (run->report->results[i].runs == round ||
			    (!last && runs_once(selection->cases[i])))
				continue;
			if (last && selection->cases[i]->needs & V4L2T_PRIV_HOOKS)
				profile_once(run);
			show_progress(v4l2t_priv_text(
				"[%zu/%zu] %s", (round - 1) * selection->count + i + 1,
				options.repeat * selection->count, selection->cases[i]->test.name));
			take_turn(run, i, round, last);
		}
		if (last)
			break;
	}
}

/* A probe that hangs or crashes is a verdict on the driver, and the first case carries it. */
static void refuse_device(struct device_run *run, struct child *probe)
{
	const struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	const bool untestable =
		probe->end == CHILD_FINISHED && outcome->ending == V4L2T_PRIV_UNTESTABLE;
	char *user = untestable && strstr(outcome->message, "in use") ?
			     other_user(v4l2t_priv->path) :
			     NULL;
	const pid_t process = probe->process;
	struct result result = result_of(run->selection->cases[0], probe);

	if (!untestable)
		add_kernel_log(run, &result, process);
	if (user)
		append(&result.message, "- it is open in %s", user);
	free(user);
	if (untestable)
		run->report->untestable = printable("%s", result.message);
	else
		append(&result.message, "That was before the first case, as the suite asked what "
					"the device can do.");
	run->halted = printable("%s", untestable ? result.message :
						   "not run: the device could not be probed");
	run->hangs = result.verdict == VERDICT_TIMEOUT;
	for (size_t i = 0; i < run->selection->count; i++) {
		if (i)
			result = not_run(run->selection->cases[i], run->halted);
		deliver(run, i, &result, true);
	}
}

/* Before the probe, so that the first case also answers for what that made the kernel say. */
static void watch_kernel_log(struct device_run *run)
{
	const bool mock = v4l2t_priv_is_mock(v4l2t_priv->path);

	if (mock)
		close_kernel_log();
	run->log_problem = mock ? NULL : open_kernel_log();
}

static void add_notes(struct device_run *run)
{
	static bool log_told;
	struct lines *notes = &run->report->notes;
	const bool mock = v4l2t_priv_is_mock(v4l2t_priv->path);
	const char *unreadable = run->log_problem;
	const uint32_t caps = v4l2t_facts()->cap.device_caps;

	if (unreadable && !log_told)
		add_line(notes,
			 "The kernel's log cannot be read (%s), so its warnings go unseen. Root "
			 "can read it.",
			 unreadable);
	log_told |= unreadable != NULL;
	if (options.wrapper)
		add_line(notes, "What was tested is the pair of libv4l2 and the driver.");
	else if (!mock && caps & V4L2_CAP_VIDEO_CAPTURE && !(caps & V4L2_CAP_READWRITE) &&
		 !v4l2t_priv->feed_type)
		add_line(notes, "The driver has no read(), like most USB cameras. With -w, the "
				"suite tests the read() that libv4l2 gives applications.");
	if (options.rate && v4l2t_priv->stated_period_ms &&
	    abs((int)(options.rate * v4l2t_priv->stated_period_ms) - 1000) > 20)
		add_line(notes, "The driver chose %.4g fps for --rate %g.",
			 1e3 / v4l2t_priv->stated_period_ms, options.rate);
	snprintf(run->suspects.driver, sizeof(run->suspects.driver), "%s", run->report->driver);
	if (!mock)
		find_module(&run->suspects, v4l2t_priv->path);
}

static void test_device(struct device_run *run)
{
	struct device_report *report = run->report;

	start_companion(&report->notes);
	add_notes(run);
	note_untestable(run);
	if (options.explore)
		explore(run);
	else
		run_cases(run);
	profile_once(run);
	note_untestable(run);
	report->starts = v4l2t_priv->starts;
	report->frames = v4l2t_priv->frames_seen;
	stop_companion(&report->notes);
	/* Even a baseline that expects it cannot make a pass of a camera that gave nothing. */
	if (v4l2t_priv->silent && !v4l2t_priv->delivered && v4l2t_has(V4L2T_NEEDS_CAPTURE) &&
	    !report->untestable)
		report->untestable = printable("the device delivered no frame");
}

bool run_device(struct device_run *run, const char *path)
{
	struct device_report *report = run->report;
	struct child probe = { .end = CHILD_FINISHED };

	begin_session(path, options.wrapper);
	watch_kernel_log(run);
	if (!reason_to_stop(run))
		probe = probe_device();
	if (run->found_by_all && v4l2t_priv->probed && *v4l2t_priv->no_io &&
	    !(v4l2t_facts()->cap.device_caps & V4L2_CAP_STREAMING)) {
		free_child(&probe);
		restore_device(&report->notes, false);
		return false;
	}
	report->path = printable("%s", path);
	report->count = run->selection->count;
	report->results = memset(resize(NULL, report->count, sizeof(*report->results)), 0,
				 report->count * sizeof(*report->results));
	describe_session(report);
	if (is_live())
		text_device_head(stdout, run->whole, report);
	flush_live();

	if (v4l2t_priv->probed) {
		free_child(&probe);
		test_device(run);
	} else if (probe.process) {
		refuse_device(run, &probe);
	} else {
		run_cases(run);
	}
	restore_device(&report->notes, run->hangs);
	show_progress("");
	if (is_live())
		text_device_foot(stdout, report, options.style);
	flush_live();
	if (report->untestable)
		complain("%s: %s", path, report->untestable);
	free(run->halted);
	return true;
}
