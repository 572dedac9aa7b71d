// SPDX-License-Identifier: MIT
/* The command: checks its input, runs each device in turn, and writes the reports. */
#include "run.h"

#include <ctype.h>
#include <fnmatch.h>
#include <sys/utsname.h>

#include "files.h"
#include "text.h"

static struct selection selection;
static struct baseline baseline, old_baseline;
static struct run_report report;

static bool is_among(const struct v4l2t_priv_case *test, const char *name)
{
	while (test && strcmp(test->test.name, name) != 0)
		test = test->next;
	return test;
}

static bool is_case(const char *name)
{
	return is_among(v4l2t_priv_cases, name) || is_among(explorer_rules(), name);
}

static bool matches(const struct words *patterns, const char *name)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (!fnmatch(patterns->list[i], name, 0))
			return true;
	return false;
}

static void check_patterns(const struct words *patterns, const struct v4l2t_priv_case *all)
{
	for (size_t i = 0; i < patterns->count; i++) {
		const struct v4l2t_priv_case *test = all;

		while (test && fnmatch(patterns->list[i], test->test.name, 0))
			test = test->next;
		if (!test)
			die(STATUS_USAGE, "no case matches \"%s\": %s", patterns->list[i],
			    !strncmp(patterns->list[i], "/dev/", 5) ||
					    v4l2t_priv_is_mock(patterns->list[i]) ?
				    "a device goes after -d" :
			    options.explore ? "see v4l2test --explore --list" :
					      "see v4l2test --list");
	}
}

static void select_cases(void)
{
	const struct v4l2t_priv_case *all = options.explore ? explorer_rules() : v4l2t_priv_cases;

	check_patterns(&options.patterns, all);
	check_patterns(&options.excluded, all);
	for (const struct v4l2t_priv_case *test = all; test; test = test->next) {
		const char *name = test->test.name;

		if (name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] ||
		    is_among(test->next, name))
			die(STATUS_USAGE,
			    "%s:%d: the case name %s is taken, or has letters other than a-z, 0-9 "
			    "and _",
			    test->test.file, test->test.line, name);
		if ((options.patterns.count && !matches(&options.patterns, name)) ||
		    matches(&options.excluded, name))
			continue;
		selection.cases = resize(selection.cases, selection.count + 1,
					 sizeof(const struct v4l2t_priv_case *));
		selection.cases[selection.count++] = test;
	}
	if (!selection.count)
		die(STATUS_USAGE, "--exclude leaves no case to run");
}

static char *load_baseline(struct baseline *into, const char *path)
{
	size_t length;
	char *bytes = read_file(path, BASELINE_LIMIT, &length), *error;

	if (!bytes)
		return text("%s", errno == EFBIG ? "larger than 1 MiB, which no baseline is" :
						   strerror(errno));
	error = parse_baseline(into, bytes, length, is_case);
	free(bytes);
	return error;
}

static void check_baselines(void)
{
	char *error = options.baseline ? load_baseline(&baseline, options.baseline) : NULL;
	struct stat old;

	if (error)
		refuse_file(options.baseline, error);
	for (size_t i = 0, told = 0; i < baseline.count && told < 20; i++) {
		if (!is_case(case_part(baseline.entries[i].name)) && ++told)
			complain("warning: %s: line %u: there is no case %.80s", options.baseline,
				 baseline.entries[i].line, baseline.entries[i].name);
	}
	/* A run of some cases must not lose the others' lines. */
	if (options.new_baseline && !stat(options.new_baseline, &old) && S_ISREG(old.st_mode) &&
	    (options.patterns.count || options.excluded.count || options.explore))
		free(load_baseline(&old_baseline, options.new_baseline));
}

static void check_outputs(void)
{
	const char *const inputs[] = { options.baseline, options.new_baseline, options.stream_from,
				       options.replay };

	for (size_t i = 0; i < options.report_count; i++) {
		const char *path = options.reports[i].path;

		for (size_t other = 0; other < i + COUNT(inputs); other++) {
			const char *taken =
				other < i ? options.reports[other].path : inputs[other - i];

			if (taken && same_file(path, taken))
				die(STATUS_USAGE,
				    "%s is named twice, and a report would overwrite it", path);
		}
		if (!can_write(path))
			exit(STATUS_CANNOT_WRITE);
	}
	if (options.new_baseline && !can_write(options.new_baseline))
		exit(STATUS_CANNOT_WRITE);
	if (options.findings && ((mkdir(options.findings, 0777) && errno != EEXIST) ||
				 access(v4l2t_priv_text("%s/.", options.findings), W_OK)))
		die(STATUS_CANNOT_WRITE, "cannot write to %s: %s", options.findings,
		    strerror(errno));
}

static void check_devices(void)
{
	if (options.wrapper && !wrapper_backend)
		die(STATUS_USAGE, "-w needs libv4l2, and this build is without it");
	for (size_t i = 0; i < options.devices.count; i++) {
		const char *path = options.devices.list[i];

		if (!v4l2t_priv_is_mock(path))
			continue;
		if (path[4] && !v4l2t_priv_make_mock(path + 5))
			die(STATUS_USAGE, "unknown mock \"%s\": see v4l2test --list-mocks",
			    path + 5);
		if (options.wrapper)
			die(STATUS_USAGE, "-w needs a real device: libv4l2 cannot reach the mock");
	}
}

/* A device's name in baselines, TAP and LAVA: "video0", "mock_slow". */
static char *label_for(const char *path)
{
	char *label = text("%s", strrchr(path, '/') ? strrchr(path, '/') + 1 : path), *unique;

	for (char *at = label; *at; at++)
		*at = (char)(isalnum((unsigned char)*at) ? tolower(*at) : '_');
	for (size_t i = 0; i < report.count; i++) {
		if (!strcmp(report.devices[i].label, label)) {
			unique = text("%s_%zu", label, report.count + 1);
			free(label);
			return unique;
		}
	}
	return label;
}

/* One after another, so nodes of one piece of hardware never meet. */
static void run_devices(void)
{
	static struct words nodes;
	const size_t named = options.devices.count;

	if (options.all)
		nodes = find_nodes();
	for (size_t i = 0; i < nodes.count; i++)
		add_word(&options.devices, nodes.list[i]);
	report.devices = resize(NULL, options.devices.count, sizeof(*report.devices));
	for (size_t i = 0; i < options.devices.count; i++) {
		const char *path = options.devices.list[i];
		struct device_run run = { .whole = &report,
					  .report = &report.devices[report.count],
					  .selection = &selection,
					  .baseline = &baseline,
					  .found_by_all = i >= named };
		bool repeated = false;

		for (size_t before = 0; before < i; before++)
			repeated |= same_path(path, options.devices.list[before]);
		if (repeated)
			continue;
		*run.report = (struct device_report){ .label = label_for(path) };
		if (run_device(&run, path))
			report.count++;
		else
			free(run.report->label);
	}
	if (!report.count)
		complain("no V4L2 node in /dev has I/O to test");
}

/* A camera that was renumbered would lose its lines in silence. */
static void check_labels(void)
{
	const char *told = "";

	for (const struct baseline_entry *entry = baseline.entries;
	     entry && entry < baseline.entries + baseline.count; entry++) {
		const size_t length = (size_t)(case_part(entry->name) - entry->name);
		bool known = !length || !strncmp(told, entry->name, length);

		for (size_t i = 0; i < report.count && !known; i++)
			known = strlen(report.devices[i].label) == length - 1 &&
				!strncmp(report.devices[i].label, entry->name, length - 1);
		if (known)
			continue;
		complain("warning: %s: line %u: no device of this run has the label %.*s",
			 options.baseline, entry->line, (int)length - 1, entry->name);
		told = entry->name;
	}
}

static enum status run_status(void)
{
	const struct totals totals = run_totals(&report);

	if (totals.outcomes[OUTCOME_FAILED] || stop_signal())
		return STATUS_FAILED;
	for (size_t i = 0; i < report.count; i++)
		if (report.devices[i].untestable)
			return STATUS_UNTESTABLE;
	if (!report.count)
		return STATUS_UNTESTABLE;
	if (totals.outcomes[OUTCOME_PASSED] || totals.inconclusive)
		return STATUS_OK;
	complain("no chosen case applies to the device");
	return STATUS_NOTHING_APPLIES;
}

/* Skips that come of a missing device or a stopped run would be expected ever after. */
static bool save_baseline(void)
{
	bool complete = !stop_signal() && report.count;
	struct output output;

	for (const struct device_report *device = report.devices;
	     device < report.devices + report.count; device++)
		for (size_t i = 0; i < device->count; i++)
			complete &= device->results[i].verdict != VERDICT_SKIP ||
				    device->results[i].skip != SKIP_NOT_RUN ||
				    !(device->untestable || options.exit_on_fail);
	if (!complete) {
		complain("%s is not written, since some cases could not be run",
			 options.new_baseline);
		return true;
	}
	if (!begin_output(&output, options.new_baseline))
		return false;
	write_baseline(output.file, &report, &old_baseline);
	return finish_output(&output);
}

static bool write_reports(void)
{
	bool written = !findings_were_lost();

	for (size_t i = 0; i < options.report_count; i++) {
		struct output output;

		if (!begin_output(&output, options.reports[i].path)) {
			written = false;
			continue;
		}
		options.reports[i].write(output.file, &report);
		written &= finish_output(&output);
	}
	if (options.new_baseline)
		written &= save_baseline();
	if (options.format == write_text)
		text_summary(stdout, &report);
	else
		options.format(stdout, &report);
	return written;
}

static enum status run(void)
{
	struct utsname system;
	enum status status;

	check_devices();
	check_baselines();
	if (options.stream_from)
		load_stream();
	if (options.replay)
		load_replay();
	check_outputs();
	uname(&system);
	report.kernel = printable("%s", system.release);
	report.has_baseline = options.baseline;
	run_devices();
	check_labels();
	status = run_status();
	return write_reports() ? status : STATUS_CANNOT_WRITE;
}

int v4l2t_priv_command(int argc, char **argv)
{
	enum status status = STATUS_OK;

	set_up_supervisor();
	v4l2t_priv_clear_environment();
	parse_options(argc, argv);
	if (options.action == ACTION_HELP)
		fputs(usage, stdout);
	else if (options.action == ACTION_VERSION)
		printf("v4l2test %s\n", suite_version);
	else if (options.action == ACTION_LIST_MOCKS)
		list_mocks();
	else if (options.action == ACTION_LIST_DEVICES)
		list_devices();
	else
		select_cases();
	if (options.action == ACTION_LIST)
		list_cases(&selection);
	else if (options.action == ACTION_CATALOGUE)
		write_catalogue(&selection);
	else if (options.action == ACTION_RUN)
		status = run();
	errno = EPIPE; /* for an error that an earlier write met */
	if (fflush(stdout) || ferror(stdout))
		die(STATUS_CANNOT_WRITE, "cannot write to standard output: %s", strerror(errno));
	return status;
}
