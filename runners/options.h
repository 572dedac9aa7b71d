/* SPDX-License-Identifier: MIT */
/* The command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include <stdint.h>

#include "report.h"

enum action {
	ACTION_RUN,
	ACTION_LIST,
	ACTION_LIST_MOCKS,
	ACTION_LIST_DEVICES,
	ACTION_CATALOGUE,
	ACTION_HELP,
	ACTION_VERSION,
};

/* The first four are in the order of their needs in v4l2test.h. */
enum hook {
	HOOK_IO_ERROR,
	HOOK_START_ERROR,
	HOOK_SIGNAL_LOSS,
	HOOK_UNPLUG,
	HOOK_RECOVER,
	HOOK_COUNT,
};

typedef void (*report_writer)(FILE *out, const struct run_report *run);

struct report_file {
	report_writer write;
	const char *path;
};

struct words {
	const char **list;
	size_t count;
};

struct options {
	enum action action;
	struct words devices, patterns, excluded;
	struct words setup; /* the arguments that a second run of a case would need too */
	bool all, strict, wrapper, exit_on_fail, profile, explore;
	struct text_style style;
	report_writer format;
	struct report_file *reports;
	size_t report_count;
	const char *baseline, *new_baseline, *stream_from, *findings, *replay;
	const char *hooks[HOOK_COUNT];
	unsigned int repeat, buffers, frames, seed;
	double scale, seconds, rate;
	int input; /* negative: as it is */
	uint32_t pixelformat, width, height, buffer_type;
};

extern struct options options;
extern const char *const hook_names[HOOK_COUNT];
extern const char usage[];

/* Ends the program, with status 64, on bad usage. */
void parse_options(int argc, char **argv);
void add_word(struct words *words, const char *word);
const char *buffer_type_name(uint32_t type);

#endif
