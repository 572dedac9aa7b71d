/* SPDX-License-Identifier: MIT */
/* One device's run, from the probe to the last verdict. */
#ifndef RUN_H
#define RUN_H

#include "baseline.h"
#include "device.h"
#include "kernel_log.h"

struct selection {
	const struct v4l2t_priv_case **cases;
	size_t count;
};

struct device_run {
	const struct run_report *whole;
	struct device_report *report;
	const struct selection *selection;
	const struct baseline *baseline;
	struct suspects suspects;
	const char *log_problem; /* why the kernel's log cannot be read */
	char *halted; /* why no more cases are run */
	char hang[64]; /* the call that timed out first */
	const char *hang_case, *blamed; /* the case whose rule the last one ran into */
	unsigned int hangs;
	bool child_hung, found_by_all, profiled;
	struct v4l2t_priv_session *plain; /* with -w: the same device without the library */
};

int v4l2t_priv_command(int argc, char **argv);

/* run.c. False if --all finds that the node has no I/O. */
bool run_device(struct device_run *run, const char *path);
struct result new_result(const struct v4l2t_priv_case *test, enum verdict verdict,
			 const char *message);
/* Takes a verdict for the case at this place in the selection, and shows it if it is the last. */
void deliver(struct device_run *run, size_t index, struct result *result, bool last);
void show_progress(const char *what);

/* verdict.c */
/* What the session and the child say of a job that has just run. Frees the child. */
struct result result_of(const struct v4l2t_priv_case *test, struct child *child);
void add_kernel_log(struct device_run *run, struct result *result, pid_t process);
struct result run_case(struct device_run *run, const struct v4l2t_priv_case *test, bool last);
/* Looks at the device after a failure. It may halt the run, or show that the rule was not at fault.
 */
void follow_up(struct device_run *run, struct result *result);
/* With -w: makes the same device without the library the current one. */
void use_plain_session(struct device_run *run);
void blame_library(struct result *result);
void make_skip(struct result *result, enum skip_kind kind, char *message);
char *command_for(const char *arguments);

/* catalogue.c */
void list_cases(const struct selection *selection);
void list_mocks(void);
void write_catalogue(const struct selection *selection);

/* explore/ */
const struct v4l2t_priv_case *explorer_rules(void);
void load_replay(void);
void explore(struct device_run *run);
/* Adds to a failed case's result a reproducer made from its calls, or why there is none. */
void reproduce_case(struct device_run *run, const struct v4l2t_priv_case *test,
		    struct result *result, const struct v4l2t_priv_trace *trace, bool stalled);
/* Whether a finding's files could not be written. */
bool findings_were_lost(void);

#endif
