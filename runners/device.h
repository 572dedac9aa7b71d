/* SPDX-License-Identifier: MIT */
/* A device through a run: set up, checked on, and put back. All of it happens in children. */
#ifndef DEVICE_H
#define DEVICE_H

#include "options.h"
#include "supervisor.h"

enum health {
	HEALTH_FINE,
	HEALTH_BUSY,
	HEALTH_GONE,
	HEALTH_HUNG,
};

/* NULL in a build without libv4l2. */
extern const struct v4l2t_priv_backend *const wrapper_backend;

/* Makes a session for the device, and makes it the current one. */
void begin_session(const char *path, bool wrapped);
/* Learns the facts and applies the options. The session's outcome says if that went wrong. */
struct child probe_device(void);
/* Learns the facts of a device that is set up already. */
struct child probe_again(void);
void describe_session(struct device_report *report);
/* Also puts back what a case that died had changed. */
enum health check_health(bool after_hang);
/* Makes the mock anew, as a driver would be reloaded. What was learnt of it stays. */
void renew_mock(void);
/* Runs the recover hook, and sets the device up again. True if that worked. */
bool recover_device(struct lines *log);
void restore_device(struct lines *notes, bool after_hang);
/* Maps --stream-from's file. */
void load_stream(void);

/* hooks.c */
unsigned int hook_commands(void);
/* Runs in the probe: adds the hooks that vivid's controls give. */
void find_builtin_hooks(const struct v4l2t_device *dev);
void cause_fault(enum v4l2t_need fault);
void run_hook_command(enum hook hook);

/* nodes.c */
struct words find_nodes(void);
void list_devices(void);
/* "name (process N)" for another program that has the node open, or NULL. */
char *other_user(const char *path);

/* companion.c. Both do nothing unless the current node is for metadata. */
void start_companion(struct lines *notes);
void stop_companion(struct lines *notes);

/* profile.c. False if a call hung. */
bool take_profile(struct device_report *report);

#endif
