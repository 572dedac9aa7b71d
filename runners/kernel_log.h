/* SPDX-License-Identifier: MIT */
/* Warnings, oopses and hung tasks that the kernel logs while a case runs. */
#ifndef KERNEL_LOG_H
#define KERNEL_LOG_H

#include "results.h"

/* What makes a message the case's own. The module may be empty. */
struct suspects {
	char process[16], driver[32], module[64];
};

/* Starts reading at the log's end. Returns NULL, or why the log cannot be read. */
const char *open_kernel_log(void);
void close_kernel_log(void);
/* The lines since the last call. */
struct lines read_kernel_log(void);
void find_module(struct suspects *suspects, const char *path);
void judge_kernel_log(struct result *result, const struct lines *log,
		      const struct suspects *suspects);

#endif
