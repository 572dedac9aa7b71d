/* SPDX-License-Identifier: MIT */
/* Strings from outside, made safe for terminals and reports. */
#ifndef TEXT_H
#define TEXT_H

#include <stdio.h>

#include "results.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* These end the program if memory runs out. */
void *resize(void *memory, size_t count, size_t size);
PRINTF_LIKE(1) char *text(const char *fmt, ...);

/*
 * The same, as valid UTF-8 on one line. Control characters, invalid bytes and the start of a LAVA
 * signal are written as \xNN.
 */
PRINTF_LIKE(1) char *printable(const char *fmt, ...);
/* Adds a sentence to a printable string, which may be NULL. */
PRINTF_LIKE(2) void append(char **string, const char *fmt, ...);
PRINTF_LIKE(2) void add_line(struct lines *lines, const char *fmt, ...);
void free_lines(struct lines *lines);

/* Both take printable text. */
void put_xml(FILE *out, const char *string);
void put_json(FILE *out, const char *string);
/* As one word for a shell. */
char *shell_word(const char *string);

PRINTF_LIKE(1) void complain(const char *fmt, ...);
PRINTF_LIKE(2) _Noreturn void die(enum status status, const char *fmt, ...);
/* Ends the program over an input file, and frees the description of its fault. */
_Noreturn void refuse_file(const char *path, char *problem);

#endif
