// SPDX-License-Identifier: MIT
/* Runs one case in a child, and works out whose fault a failure is. */
#include "run.h"

#include "text.h"

#define CALLS_SHOWN 12
#define MOST_HANGS 4

static const struct v4l2t_priv_case *current;

/* A case may use Check's own assertions too. Those end it without a word to the session. */
static void case_job(void)
{
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	Suite *suite = suite_create("v4l2test");
	TCase *tcase = tcase_create(current->test.name);
	SRunner *runner = srunner_create(suite);
	TestResult **failures;

	tcase_add_test(tcase, &current->test);
	suite_add_tcase(suite, tcase);
	srunner_set_fork_status(runner, CK_NOFORK);
	srunner_run_all(runner, CK_SILENT);
	if (!srunner_ntests_failed(runner))
		return;
	failures = srunner_failures(runner);
	*outcome = (struct v4l2t_priv_outcome){ .ending = V4L2T_PRIV_FAIL,
						.judged = true,
						.calls = v4l2t_priv->trace.length };
	snprintf(outcome->message, sizeof(outcome->message), "%s:%d: %s", tr_lfile(failures[0]),
		 tr_lno(failures[0]), tr_msg(failures[0]));
	free((void *)failures);
}

static void copy_calls(struct result *result, unsigned int end)
{
	const struct v4l2t_priv_trace *trace = &v4l2t_priv->trace;

	result->call_count = end < CALLS_SHOWN ? end : CALLS_SHOWN;
	result->calls = resize(NULL, result->call_count, sizeof(*result->calls));
	for (size_t i = 0; i < result->call_count; i++) {
		const struct v4l2t_priv_call *call =
			&trace->calls[(end - result->call_count + i) % COUNT(trace->calls)];

		result->calls[i].began_ms = call->began_ms - trace->began_ms;
		result->calls[i].took_ms =
			call->returned ? call->cost.ms : v4l2t_now() - call->began_ms;
		snprintf(result->calls[i].text, sizeof(result->calls[i].text), "%s",
			 v4l2t_priv_call_text(call));
	}
}

static void move_lines(struct lines *to, const struct lines *from)
{
	for (size_t i = 0; i < from->count; i++)
		add_line(to, "%s", from->text[i]);
}

char *command_for(const char *arguments)
{
	char *word = shell_word(v4l2t_priv->path),
	     *command = printable("%s -d %s", program_invocation_short_name, word);

	free(word);
	for (size_t i = 0; i < options.setup.count; i++) {
		word = shell_word(options.setup.list[i]);
		append(&command, "%s", word);
		free(word);
	}
	append(&command, "%s", arguments);
	return command;
}

struct result result_of(const struct v4l2t_priv_case *test, struct child *child)
{
	static const enum verdict verdicts[] = { VERDICT_PASS,	 VERDICT_WARN, VERDICT_FAIL,
						 VERDICT_BROKEN, VERDICT_SKIP, VERDICT_SKIP,
						 VERDICT_SKIP,	 VERDICT_SKIP };
	const struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	const bool failed = outcome->judged && outcome->ending == V4L2T_PRIV_FAIL;
	const bool finished = child->end == CHILD_FINISHED && outcome->judged;
	struct result result = new_result(test, verdicts[outcome->ending],
					  finished || failed ? outcome->message : "");

	result.skip = outcome->ending == V4L2T_PRIV_UNTESTABLE ? SKIP_NOT_RUN :
		      outcome->ending >= V4L2T_PRIV_RETRY      ? SKIP_INCONCLUSIVE :
								 SKIP_DOES_NOT_APPLY;
	if (!finished) {
		if (!failed)
			result.verdict =
				child->end == CHILD_HUNG ? VERDICT_TIMEOUT : VERDICT_BROKEN;
		append(&result.message, "%s",
		       child->problem ? child->problem :
					"The case's process exited before its verdict.");
	}
	if (outcome->blamed)
		result.often = NULL;
	for (const struct v4l2t_priv_case *other = v4l2t_priv_cases; other && outcome->blamed;
	     other = other->next) {
		if (!strcmp(other->test.name, outcome->blamed)) {
			result.often = other->often;
			if (other != test)
				append(&result.message, "That breaks the rule of %s.",
				       other->test.name);
		}
	}
	if (result.verdict > VERDICT_PASS || options.style.verbose)
		copy_calls(&result, finished || failed ? outcome->calls : v4l2t_priv->trace.length);
	if (outcome->file || test->test.file)
		result.place = printable("%s:%d", outcome->file ? outcome->file : test->test.file,
					 outcome->file ? outcome->line : test->test.line);
	result.again = command_for(test->test.name);
	move_lines(&result.details, &child->stack);
	if (is_failure(result.verdict) || options.style.verbose)
		move_lines(&result.details, &child->output);
	free_child(child);
	return result;
}

void add_kernel_log(struct device_run *run, struct result *result, pid_t process)
{
	struct lines log = read_kernel_log();

	snprintf(run->suspects.process, sizeof(run->suspects.process), "v4l2t-%d", process);
	judge_kernel_log(result, &log, &run->suspects);
	free_lines(&log);
}

void make_skip(struct result *result, enum skip_kind kind, char *message)
{
	const struct result skip = { .name = result->name,
				     .rule = result->rule,
				     .verdict = VERDICT_SKIP,
				     .skip = kind,
				     .message = message,
				     .seconds = result->seconds };

	free_result(result);
	*result = skip;
}

static void give_up_on_device(struct device_run *run, struct result *result, char *reason)
{
	free(run->report->untestable);
	free(run->halted);
	run->report->untestable = reason;
	run->halted = text("%s", reason);
	if (result->verdict != VERDICT_TIMEOUT && !result->logged)
		make_skip(result, SKIP_NOT_RUN, text("%s", reason));
}

/* Calls fail for a moment before the node of an unplugged device goes away. */
static enum health health_after(const struct result *result, bool hung)
{
	enum health health = check_health(hung);

	if (health == HEALTH_FINE && is_failure(result->verdict) &&
	    !v4l2t_priv_is_mock(v4l2t_priv->path) && !hung) {
		v4l2t_nap(strstr(result->message, "ENODEV") ? 1000 : 100);
		health = check_health(false);
	}
	return health;
}

static void after_hang(struct device_run *run, struct result *result)
{
	if (options.hooks[HOOK_RECOVER] && !stop_signal() && !recover_device(&result->details))
		run->halted =
			printable("not run: the device did not recover from %s", result->name);
	else if (++run->hangs >= (options.hooks[HOOK_RECOVER] ? 4 : 1) * MOST_HANGS)
		run->halted = printable("not run: calls keep hanging, first in %s",
					run->hang_case ? run->hang_case : result->name);
}

void follow_up(struct device_run *run, struct result *result)
{
	const bool hung = result->verdict == VERDICT_TIMEOUT || run->child_hung;
	enum health health;
	char *user;

	if (hung)
		after_hang(run, result);
	if (run->halted)
		return;
	health = health_after(result, hung);
	user = health == HEALTH_BUSY ? other_user(v4l2t_priv->path) : NULL;
	if (health == HEALTH_GONE && is_failure(result->verdict)) {
		give_up_on_device(run, result,
				  printable("the device was unplugged during %s", result->name));
	} else if (user && !hung) {
		give_up_on_device(
			run, result,
			printable("in use by another program since %s: %s", result->name, user));
	} else if (health == HEALTH_HUNG || (health == HEALTH_BUSY && hung)) {
		run->halted =
			printable("not run: the device has been stuck since %s", result->name);
		run->hangs++;
	}
	if (!is_failure(result->verdict) && !run->report->untestable &&
	    (health == HEALTH_HUNG ||
	     (health == HEALTH_BUSY && !v4l2t_priv_reporter("handle_close_frees_device")))) {
		result->verdict = VERDICT_FAIL;
		result->often = NULL;
		append(&result->message, "The device was free before the run, and is left %s.",
		       health == HEALTH_BUSY ? "busy" : "stuck");
	}
	free(user);
}

static struct result run_once(struct device_run *run, const struct v4l2t_priv_case *test,
			      struct v4l2t_priv_trace *trace)
{
	struct child child;
	struct result result;
	bool known_hang;

	current = test;
	child = supervise(case_job,
			  (struct patience){ .known_hang = run->hang_case ? run->hang : NULL });
	run->child_hung = child.end == CHILD_HUNG;
	known_hang = run->child_hung && run->hang_case && !strcmp(run->hang, child.call);
	if (run->child_hung && !run->hang_case) {
		run->hang_case = test->test.name;
		memcpy(run->hang, child.call, sizeof(run->hang));
	}
	result = result_of(test, &child);
	if (trace && is_failure(result.verdict)) {
		*trace = v4l2t_priv->trace;
		trace->length =
			result.verdict == VERDICT_FAIL ? v4l2t_priv->outcome.calls : trace->length;
	}
	if (known_hang && result.verdict == VERDICT_TIMEOUT && run->hang_case != test->test.name)
		make_skip(&result, SKIP_DOES_NOT_APPLY,
			  printable("see %s: %s hangs", run->hang_case, run->hang));
	add_kernel_log(run, &result, child.process);
	return result;
}

void use_plain_session(struct device_run *run)
{
	if (!run->plain) {
		struct child child;

		begin_session(v4l2t_priv->path, false);
		run->plain = v4l2t_priv;
		child = probe_again();
		free_child(&child);
	}
	v4l2t_priv = run->plain;
}

void blame_library(struct result *result)
{
	char *message = printable("libv4l2's doing, not the driver's: %s", result->message);

	free(result->message);
	result->message = message;
	result->verdict = VERDICT_WARN;
	free_lines(&result->details);
}

/* With -w: whether the driver alone keeps the rule, or is not asked to, while the pair does not. */
static bool is_the_librarys_doing(struct device_run *run, const struct v4l2t_priv_case *test)
{
	struct v4l2t_priv_session *wrapped = v4l2t_priv;
	struct result again;
	bool applies, kept;

	use_plain_session(run);
	applies = !v4l2t_priv_why_not(test->needs);
	kept = v4l2t_priv->probed && !applies;
	if (v4l2t_priv->probed && applies) {
		again = run_once(run, test, NULL);
		kept = again.verdict == VERDICT_PASS;
		free_result(&again);
	}
	v4l2t_priv = wrapped;
	/* A fault that strikes only now and then would pass there too, so it must fail again here.
	 */
	if (kept && applies) {
		V4L2T_PRIV_ZERO(v4l2t_priv->round.memo);
		again = run_once(run, test, NULL);
		kept = again.verdict != VERDICT_PASS;
		free_result(&again);
	}
	return kept;
}

struct result run_case(struct device_run *run, const struct v4l2t_priv_case *test, bool last)
{
	static struct v4l2t_priv_trace trace;
	const double began_ms = v4l2t_now();
	struct result result = run_once(run, test, options.findings ? &trace : NULL);
	const bool stalled = v4l2t_priv->outcome.stalled, interrupted = stop_signal();

	run->blamed = result.logged ? NULL : v4l2t_priv->outcome.blamed;
	/* The unplug case is meant to end with the device gone. */
	if (!(test->needs & V4L2T_NEEDS_UNPLUG) &&
	    (is_failure(result.verdict) || run->child_hung || last))
		follow_up(run, &result);
	if (options.wrapper && result.verdict > VERDICT_PASS && !stalled && !run->halted &&
	    !interrupted && !(test->needs & V4L2T_PRIV_HOOKS) && !result.logged &&
	    is_the_librarys_doing(run, test))
		blame_library(&result);
	result.seconds = (v4l2t_now() - began_ms) / 1e3;
	if (options.findings && result.verdict >= VERDICT_FAIL && !interrupted) {
		if (run->halted || test->needs & V4L2T_PRIV_HOOKS)
			add_line(&result.details, "No reproducer: %s.",
				 run->halted ? "the device is in no state to replay the calls" :
					       "the case needs a fault from outside");
		else
			reproduce_case(run, test, &result, &trace, stalled);
	}
	return result;
}
