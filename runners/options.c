// SPDX-License-Identifier: MIT
#include "v4l2test.h"

#include <getopt.h>

#include "options.h"
#include "text.h"

struct options options = { .format = write_text,
			   .repeat = 1,
			   .buffers = 4,
			   .frames = 30,
			   .scale = 1,
			   .seconds = 20,
			   .input = -1 };

const char *const hook_names[] = { "io-error", "start-error", "signal-loss", "unplug", "recover" };

/* clang-format off */
const char usage[] =
"Usage: v4l2test [OPTION]... [PATTERN]...\n"
"Test how a V4L2 driver's read(), poll() and select() behave. Runs the cases whose\n"
"names match a shell PATTERN, or all of them.\n"
"\n"
"Devices:\n"
"  -d, --device DEV       a path, N for /dev/videoN, mock or mock:NAME; may be\n"
"                         repeated (default: /dev/video0)\n"
"      --all              every V4L2 node that has I/O\n"
"  -w, --wrapper          go through libv4l2\n"
"      --input N          test this input or output\n"
"      --pixelformat FOURCC  test this format\n"
"      --size WxH         test this frame size\n"
"      --rate FPS         test this frame rate\n"
"      --buffer-type TYPE  on a node that has several, such as sliced-vbi-capture\n"
"      --buffers N        buffers to request (default: 4)\n"
"      --stream-from FILE  the coded stream to feed a decoder\n"
"\n"
"Cases:\n"
"      --exclude PATTERN  leave these cases out\n"
"      --frames N         length of the long runs (default: 30)\n"
"      --repeat N         run each case N times, and report one that is not steady\n"
"      --timeout-scale X  stretch every time limit\n"
"      --hook NAME=COMMAND  cause a fault: start-error, io-error, signal-loss or\n"
"                         unplug; or recover from a timeout\n"
"      --strict           fail on warnings and inconclusive cases\n"
"  -E, --exit-on-fail     stop at the first failure\n"
"      --profile          also measure how the driver buffers and wakes\n"
"\n"
"Exploring:\n"
"      --explore          run random call sequences instead of the cases\n"
"      --seed N           choose the sequences (default: from the clock)\n"
"      --seconds N        how long to search (default: 20)\n"
"      --replay FILE      run one saved sequence\n"
"      --findings DIR     where sequences and C reproducers go (default:\n"
"                         v4l2test-findings); if given, failed cases get them too\n"
"\n"
"Reports:\n"
"      --format FORMAT    text, tap, junit, json, lava or html, on standard output\n"
"      --report FORMAT:FILE  also write a report to a file; may be repeated\n"
"      --baseline FILE    fail on any difference from these verdicts\n"
"      --write-baseline FILE  save this run's verdicts\n"
"  -v, --verbose          show every case, with its last calls\n"
"      --color WHEN       auto, always or never\n"
"\n"
"Lists:\n"
"      --list             the cases\n"
"      --list-mocks       the mock's profiles and faults\n"
"      --list-devices     the V4L2 nodes\n"
"      --list-rules       the rule catalogue, in Markdown\n"
"  -h, --help             this text\n"
"      --version          the suite's version\n"
"\n"
"Exit status: 0 passed, 1 failed, 4 no case applies, 64 bad usage, 69 the device\n"
"cannot be tested, 74 a report could not be written.\n";
/* clang-format on */

static const char *const buffer_types[] = {
	[V4L2_BUF_TYPE_VIDEO_CAPTURE] = "video-capture",
	[V4L2_BUF_TYPE_VIDEO_OUTPUT] = "video-output",
	[V4L2_BUF_TYPE_VBI_CAPTURE] = "vbi-capture",
	[V4L2_BUF_TYPE_VBI_OUTPUT] = "vbi-output",
	[V4L2_BUF_TYPE_SLICED_VBI_CAPTURE] = "sliced-vbi-capture",
	[V4L2_BUF_TYPE_SLICED_VBI_OUTPUT] = "sliced-vbi-output",
	[V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE] = "video-capture-mplane",
	[V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE] = "video-output-mplane",
	[V4L2_BUF_TYPE_SDR_CAPTURE] = "sdr-capture",
	[V4L2_BUF_TYPE_SDR_OUTPUT] = "sdr-output",
	[V4L2_BUF_TYPE_META_CAPTURE] = "meta-capture",
	[V4L2_BUF_TYPE_META_OUTPUT] = "meta-output",
};

/* The options from OPT_INPUT to OPT_HOOK set the device or the cases up. */
enum long_option {
	OPT_INPUT = 256,
	OPT_PIXELFORMAT,
	OPT_SIZE,
	OPT_RATE,
	OPT_BUFFER_TYPE,
	OPT_BUFFERS,
	OPT_STREAM_FROM,
	OPT_FRAMES,
	OPT_TIMEOUT_SCALE,
	OPT_HOOK,
	OPT_ALL,
	OPT_EXCLUDE,
	OPT_REPEAT,
	OPT_STRICT,
	OPT_PROFILE,
	OPT_EXPLORE,
	OPT_SEED,
	OPT_SECONDS,
	OPT_REPLAY,
	OPT_FINDINGS,
	OPT_FORMAT,
	OPT_REPORT,
	OPT_BASELINE,
	OPT_WRITE_BASELINE,
	OPT_COLOR,
	OPT_ACTION, /* plus the action */
};

static const struct option long_options[] = {
	{ "device", required_argument, NULL, 'd' },
	{ "all", no_argument, NULL, OPT_ALL },
	{ "wrapper", no_argument, NULL, 'w' },
	{ "input", required_argument, NULL, OPT_INPUT },
	{ "pixelformat", required_argument, NULL, OPT_PIXELFORMAT },
	{ "size", required_argument, NULL, OPT_SIZE },
	{ "rate", required_argument, NULL, OPT_RATE },
	{ "buffer-type", required_argument, NULL, OPT_BUFFER_TYPE },
	{ "buffers", required_argument, NULL, OPT_BUFFERS },
	{ "stream-from", required_argument, NULL, OPT_STREAM_FROM },
	{ "exclude", required_argument, NULL, OPT_EXCLUDE },
	{ "frames", required_argument, NULL, OPT_FRAMES },
	{ "repeat", required_argument, NULL, OPT_REPEAT },
	{ "timeout-scale", required_argument, NULL, OPT_TIMEOUT_SCALE },
	{ "hook", required_argument, NULL, OPT_HOOK },
	{ "strict", no_argument, NULL, OPT_STRICT },
	{ "exit-on-fail", no_argument, NULL, 'E' },
	{ "profile", no_argument, NULL, OPT_PROFILE },
	{ "explore", no_argument, NULL, OPT_EXPLORE },
	{ "seed", required_argument, NULL, OPT_SEED },
	{ "seconds", required_argument, NULL, OPT_SECONDS },
	{ "replay", required_argument, NULL, OPT_REPLAY },
	{ "findings", required_argument, NULL, OPT_FINDINGS },
	{ "format", required_argument, NULL, OPT_FORMAT },
	{ "report", required_argument, NULL, OPT_REPORT },
	{ "baseline", required_argument, NULL, OPT_BASELINE },
	{ "write-baseline", required_argument, NULL, OPT_WRITE_BASELINE },
	{ "verbose", no_argument, NULL, 'v' },
	{ "color", required_argument, NULL, OPT_COLOR },
	{ "list", no_argument, NULL, OPT_ACTION + ACTION_LIST },
	{ "list-mocks", no_argument, NULL, OPT_ACTION + ACTION_LIST_MOCKS },
	{ "list-devices", no_argument, NULL, OPT_ACTION + ACTION_LIST_DEVICES },
	{ "list-rules", no_argument, NULL, OPT_ACTION + ACTION_CATALOGUE },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, OPT_ACTION + ACTION_VERSION },
	{ NULL, 0, NULL, 0 },
};

const char *buffer_type_name(uint32_t type)
{
	return type < COUNT(buffer_types) && buffer_types[type] ? buffer_types[type] : "rds";
}

void add_word(struct words *words, const char *word)
{
	words->list = resize(words->list, words->count + 1, sizeof(*words->list));
	words->list[words->count++] = word;
}

static double number(const char *name, const char *value, double least, double most, bool whole)
{
	char *end;
	const double parsed = strtod(value, &end);

	if (end == value || *end || value[strspn(value, whole ? "0123456789" : "0123456789.")] ||
	    parsed < least || parsed > most)
		die(STATUS_USAGE, "--%s takes a %snumber from %.10g to %.10g, not \"%s\"", name,
		    whole ? "whole " : "", least, most, value);
	return parsed;
}

static size_t choose(const char *what, const char *value, size_t length, const char *const *names,
		     size_t count)
{
	static char *known;

	for (size_t i = 0; i < count; i++)
		if (names[i] && strlen(names[i]) == length && !strncmp(names[i], value, length))
			return i;
	for (size_t i = 0; i < count; i++)
		if (names[i])
			append(&known, "%s%s", names[i], i + 1 < count ? "," : "");
	die(STATUS_USAGE, "unknown %s \"%.*s\": use one of %s", what, (int)length, value, known);
}

static report_writer format_named(const char *name, size_t length)
{
	static const char *const names[] = { "text", "tap", "junit", "json", "lava", "html" };
	static const report_writer writers[] = { write_text, write_tap,	 write_junit,
						 write_json, write_lava, write_html };

	return writers[choose("format", name, length, names, COUNT(names))];
}

static const char *after(const char *value, char separator, const char *form)
{
	const char *at = strchr(value, separator);

	if (!at || !at[1])
		die(STATUS_USAGE, "expected %s, not \"%s\"", form, value);
	return at + 1;
}

static void add_device(const char *value)
{
	if (!*value)
		die(STATUS_USAGE, "--device takes a path, a number or a mock, not an empty word");
	add_word(&options.devices,
		 value[strspn(value, "0123456789")] ? value : text("/dev/video%s", value));
}

static void set_size(const char *value)
{
	char width[16];

	options.height =
		(uint32_t)number("size", after(value, 'x', "--size WIDTHxHEIGHT"), 1, 65536, true);
	snprintf(width, sizeof(width), "%.*s", (int)strcspn(value, "x"), value);
	options.width = (uint32_t)number("size", width, 1, 65536, true);
}

static void set_pixelformat(const char *value)
{
	char code[5];

	if (!*value || strlen(value) > 4)
		die(STATUS_USAGE,
		    "--pixelformat takes a code of up to four letters, such as YUYV, not \"%s\"",
		    value);
	snprintf(code, sizeof(code), "%-4.4s", value);
	options.pixelformat = v4l2_fourcc(code[0], code[1], code[2], code[3]);
}

static void set_up(enum long_option option, const char *name, const char *value)
{
	const char *command;

	switch (option) {
	case OPT_INPUT:
		options.input = (int)number(name, value, 0, 1000, true);
		break;
	case OPT_PIXELFORMAT:
		set_pixelformat(value);
		break;
	case OPT_SIZE:
		set_size(value);
		break;
	case OPT_RATE:
		options.rate = number(name, value, 0.01, 10000, false);
		break;
	case OPT_BUFFER_TYPE:
		options.buffer_type = (uint32_t)choose("buffer type", value, strlen(value),
						       buffer_types, COUNT(buffer_types));
		break;
	case OPT_BUFFERS:
		options.buffers = (unsigned int)number(name, value, 2, VIDEO_MAX_FRAME, true);
		break;
	case OPT_STREAM_FROM:
		options.stream_from = value;
		break;
	case OPT_FRAMES:
		options.frames = (unsigned int)number(name, value, 20, 1000, true);
		break;
	case OPT_TIMEOUT_SCALE:
		options.scale = number(name, value, 0.01, 1000, false);
		break;
	default:
		command = after(value, '=', "--hook NAME=COMMAND");
		options.hooks[choose("hook", value, strcspn(value, "="), hook_names, HOOK_COUNT)] =
			command;
	}
	/* A hook's command may hold a password, and reports get sent around. */
	add_word(&options.setup, text("--%s", name));
	add_word(&options.setup,
		 option == OPT_HOOK ? text("%.*s=...", (int)strcspn(value, "="), value) : value);
}

static void add_report(const char *value)
{
	const char *path = after(value, ':', "--report FORMAT:FILE");

	if (!strcmp(path, "-") || !strcmp(path, "/dev/stdout"))
		die(STATUS_USAGE, "--report writes a file: for standard output, use --format");
	options.reports =
		resize(options.reports, options.report_count + 1, sizeof(*options.reports));
	options.reports[options.report_count++] =
		(struct report_file){ format_named(value, strcspn(value, ":")), path };
}

static void set_colour(const char *when)
{
	static const char *const choices[] = { "never", "always", "auto" };
	const size_t choice = choose("--color", when, strlen(when), choices, COUNT(choices));
	const char *refused = getenv("NO_COLOR"), *terminal = getenv("TERM");

	options.style.colour =
		choice == 1 || (choice == 2 && isatty(STDOUT_FILENO) && !(refused && *refused) &&
				terminal && strcmp(terminal, "dumb") != 0);
}

static void take_option(int option, const char *name, const char *value)
{
	switch (option) {
	case 'd':
		add_device(value);
		break;
	case 'w':
		options.wrapper = true;
		add_word(&options.setup, "-w");
		break;
	case 'E':
		options.exit_on_fail = true;
		break;
	case 'v':
		options.style.verbose = true;
		break;
	case 'h':
		options.action = ACTION_HELP;
		break;
	case OPT_ALL:
		options.all = true;
		break;
	case OPT_EXCLUDE:
		add_word(&options.excluded, value);
		break;
	case OPT_REPEAT:
		options.repeat = (unsigned int)number(name, value, 1, 1000000, true);
		break;
	case OPT_STRICT:
		options.strict = true;
		add_word(&options.setup, "--strict");
		break;
	case OPT_PROFILE:
		options.profile = true;
		break;
	case OPT_EXPLORE:
		options.explore = true;
		break;
	case OPT_SEED:
		options.seed = (unsigned int)number(name, value, 0, UINT32_MAX, true);
		break;
	case OPT_SECONDS:
		options.seconds = number(name, value, 0.1, 1000000, false);
		break;
	case OPT_REPLAY:
		options.replay = value;
		options.explore = true;
		break;
	case OPT_FINDINGS:
		options.findings = value;
		break;
	case OPT_FORMAT:
		options.format = format_named(value, strlen(value));
		break;
	case OPT_REPORT:
		add_report(value);
		break;
	case OPT_BASELINE:
		options.baseline = value;
		break;
	case OPT_WRITE_BASELINE:
		options.new_baseline = value;
		break;
	case OPT_COLOR:
		set_colour(value);
		break;
	default:
		if (option >= OPT_ACTION)
			options.action = option - OPT_ACTION;
		else
			set_up(option, name, value);
	}
}

void parse_options(int argc, char **argv)
{
	const char *explorer_option = NULL;
	int option, index = 0;

	options.seed = (unsigned int)time(NULL) % 1000000;
	set_colour("auto");
	opterr = 0;
	while ((option = getopt_long(argc, argv, ":d:wEvh", long_options, &index)) != -1) {
		if (option == ':')
			die(STATUS_USAGE, "option %s needs a value", argv[optind - 1]);
		if (option == '?' && optopt && strncmp(argv[optind - 1], "--", 2) != 0)
			die(STATUS_USAGE, "unknown option -%c: see v4l2test --help", optopt);
		if (option == '?')
			die(STATUS_USAGE, "unknown option %s: see v4l2test --help",
			    argv[optind - 1]);
		if (option == OPT_SEED || option == OPT_SECONDS)
			explorer_option = long_options[index].name;
		take_option(option, long_options[index].name, optarg);
	}
	while (optind < argc)
		add_word(&options.patterns, argv[optind++]);
	if (explorer_option && !options.explore)
		die(STATUS_USAGE, "--%s goes with --explore", explorer_option);
	if (options.explore && options.repeat > 1)
		die(STATUS_USAGE, "--repeat is for cases: give the explorer more --seconds");
	if (!options.devices.count && !options.all)
		add_device("0");
}
