/* SPDX-License-Identifier: MIT */
/* Runs whatever touches a device in a child, and never waits for one without a limit. */
#ifndef SUPERVISOR_H
#define SUPERVISOR_H

#include "v4l2test.h"

#include "results.h"

enum child_end {
	CHILD_FINISHED,
	CHILD_CRASHED,
	CHILD_HUNG,
	CHILD_INTERRUPTED,
};

struct child {
	enum child_end end;
	pid_t process;
	bool left_behind; /* it ignores SIGKILL */
	char call[64]; /* the one that hung */
	char *problem; /* unless it finished */
	struct lines stack, output;
};

struct patience {
	double call_ms; /* without a sign of life */
	const char *known_hang; /* a call that has hung before, and gets the short limit */
	bool despite_signal; /* putting the device back must go on after Ctrl-C */
};

void set_up_supervisor(void);
/* The signal that asked the run to stop, or 0. */
int stop_signal(void);
void stop_run(int signal_number);
/* The limit for one call: longer than a first frame may take. */
double call_limit(void);
/* The limit for a call whose lateness can no longer be a new finding. */
double short_limit(void);

/* Runs the job in a child that shares the current session. Free the answer with free_child(). */
struct child supervise(void (*job)(void), struct patience patience);
void free_child(struct child *child);
pid_t start_child(void (*job)(void));
/* Kills a child's process group. False if the child would not die. */
bool stop_child(pid_t process);
bool is_own_child(pid_t process);
/* Zeroed memory that children share. */
void *shared_memory(size_t size);

#endif
