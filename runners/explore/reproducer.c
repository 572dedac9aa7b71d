// SPDX-License-Identifier: MIT
/* Writes a finding as a C program that needs nothing of ours. */
#include "trial.h"

#include <ctype.h>

#include "text.h"

/* The Makefile turns answers.h and steps.h into these lines. */
static const char *const source_lines[] = {
#include "steps.lines"
};

/* clang-format off */
static const char includes[] =
	"#define _GNU_SOURCE\n"
	"#include <errno.h>\n#include <fcntl.h>\n#include <poll.h>\n#include <pthread.h>\n"
	"#include <signal.h>\n#include <stdbool.h>\n#include <stdio.h>\n#include <stdlib.h>\n"
	"#include <string.h>\n#include <sys/epoll.h>\n#include <sys/ioctl.h>\n#include <sys/mman.h>\n"
	"#include <sys/resource.h>\n#include <sys/syscall.h>\n#include <sys/time.h>\n"
	"#include <sys/wait.h>\n#include <time.h>\n#include <unistd.h>\n\n"
	"#include <linux/videodev2.h>\n\n";

static const char driver[] =
	"static bool is_usable(void)\n"
	"{\n"
	"\tstruct v4l2_requestbuffers none = { .type = camera.type, .memory = V4L2_MEMORY_MMAP };\n"
	"\tstruct v4l2_format format = { .type = camera.type };\n"
	"\tstruct v4l2_capability cap;\n"
	"\tconst int fd = open(camera.path, O_RDWR | O_NONBLOCK);\n\n"
	"\treturn fd >= 0 && !ioctl(fd, VIDIOC_QUERYCAP, &cap) &&\n"
	"\t       (!camera.type || !ioctl(fd, VIDIOC_G_FMT, &format)) &&\n"
	"\t       (!ioctl(fd, VIDIOC_REQBUFS, &none) || errno != EBUSY) && !close(fd);\n"
	"}\n\n"
	"/* Each try has a process of its own, since a call may never return. */\n"
	"int main(int argc, char **argv)\n"
	"{\n"
	"\tint shown = 0;\n\n"
	"\tcamera.path = argc > 1 ? argv[1] : camera.path;\n"
	"\tif (!is_usable()) {\n"
	"\t\tperror(camera.path);\n"
	"\t\treturn 2;\n"
	"\t}\n"
	"\tfor (int try = 0; try < 6 && shown < 2; try++) {\n"
	"\t\tconst double end_ms = now_ms() + 15000 + 60.0 * camera.period_ms + 4.0 * camera.limit_ms;\n"
	"\t\tconst pid_t child = fork();\n"
	"\t\tint status = 0;\n\n"
	"\t\tif (!child) {\n"
	"\t\t\tconst bool fault = shows_fault();\n\n"
	"\t\t\tclose_all();\n"
	"\t\t\t_exit(fault);\n"
	"\t\t}\n"
	"\t\twhile (!waitpid(child, &status, WNOHANG)) {\n"
	"\t\t\tif (now_ms() > end_ms) {\n"
	"\t\t\t\tkill(child, SIGKILL);\n"
	"\t\t\t\tputs(\"A call never returned.\");\n"
	"\t\t\t\treturn HANG_STATUS;\n"
	"\t\t\t}\n"
	"\t\t\tusleep(10000);\n"
	"\t\t}\n"
	"\t\tshown += WIFEXITED(status) && WEXITSTATUS(status) == 1;\n"
	"\t}\n"
	"\tputs(shown < 2 ? \"The fault did not show.\" : \"The fault is there.\");\n"
	"\treturn shown == 2;\n"
	"}\n";
/* clang-format on */

static bool is_name_letter(char letter)
{
	return isalnum((unsigned char)letter) || letter == '_';
}

static bool mentions(const char *code, const char *name)
{
	for (const char *at = strstr(code, name); at; at = strstr(at + 1, name))
		if ((at == code || !is_name_letter(at[-1])) && !is_name_letter(at[strlen(name)]))
			return true;
	return false;
}

/* The name that a paragraph defines, or NULL for a type, which every program gets. */
static char *defined_name(size_t first, size_t end)
{
	const char *line, *stop;

	while (first < end && strncmp(source_lines[first], "static ", 7) != 0)
		first++;
	if (first == end)
		return NULL;
	line = strpbrk(source_lines[first], "([") ? source_lines[first] : source_lines[end - 1];
	stop = strpbrk(line, "([;");
	for (line = stop; is_name_letter(line[-1]);)
		line--;
	return text("%.*s", (int)(stop - line), line);
}

static size_t paragraph_start(size_t end)
{
	size_t first = end - 1;

	while (first && (*source_lines[first - 1] || *source_lines[first] == '\t'))
		first--;
	return first;
}

/* A paragraph needs only earlier ones, so one pass from the end finds them all. */
static char *add_what_it_needs(char *code)
{
	for (size_t end = COUNT(source_lines), first; end; end = first ? first - 1 : 0) {
		char *name, *longer;

		first = paragraph_start(end);
		name = defined_name(first, end);
		if (name ? mentions(code, name) : !strcmp(source_lines[end - 1], "};")) {
			for (size_t line = end + 1; line-- > first; code = longer) {
				longer =
					text("%s\n%s", line == end ? "" : source_lines[line], code);
				free(code);
			}
		}
		free(name);
	}
	return code;
}

static void put_comment_text(FILE *out, const char *label, const char *words)
{
	int column = fprintf(out, " * %s", label);

	for (; *words; words++) {
		if (*words == ' ' && column + strcspn(words + 1, " ") > 78)
			column = fprintf(out, "\n * ");
		else /* a comment must not end early, nor hold a trigraph */
			column += fputc(*words == '*' || *words == '?' ? '_' : *words, out) != EOF;
	}
	fputc('\n', out);
}

static void put_camera(FILE *out)
{
	const struct camera camera = describe_camera(PATIENT);
	const bool plain_path =
		!strncmp(camera.path, "/dev/", 5) &&
		!camera.path[strspn(camera.path, "/-_.:abcdefghijklmnopqrstuvwxyz0123456789")];

	fputs("/* The device as it was set up when the fault was found. */\nstatic struct "
	      "{\n\tconst char *path;\n\tunsigned int type, control;\n\tint ready;\n\tsize_t "
	      "frame_size, least_size, too_long;\n\tdouble period_ms;\n\tlong limit_ms, "
	      "settle_ms;\n} camera = {\n",
	      out);
	fprintf(out, "\t.path = \"%s\",\n", plain_path ? camera.path : "/dev/video0");
	if (camera.type) {
		fputs("\t.type = V4L2_BUF_TYPE_", out);
		for (const char *at = buffer_type_name(camera.type); *at; at++)
			fputc(*at == '-' ? '_' : toupper(*at), out);
		fputs(",\n", out);
	}
	if (camera.control == V4L2_CID_BRIGHTNESS)
		fputs("\t.control = V4L2_CID_BRIGHTNESS,\n", out);
	else if (camera.control)
		fprintf(out, "\t.control = %#x,\n", camera.control);
	fprintf(out,
		"\t.ready = %s,\n\t.frame_size = %zu,\n\t.least_size = %zu,\n\t.too_long = "
		"%zu,\n\t.period_ms = %.1f,\n\t.limit_ms = %ld,\n\t.settle_ms = %ld,\n};\n\n",
		v4l2t_flag_names(camera.ready), camera.frame_size, camera.least_size,
		camera.too_long, camera.period_ms, camera.limit_ms, camera.settle_ms);
}

/* The verdict on the last answer holds only if the earlier ones are as they were. */
static void put_steps(FILE *out, const struct trial *trial)
{
	fputs("static bool shows_fault(void)\n{\n", out);
	for (unsigned int i = 0; i < trial->done.length; i++) {
		const struct step *step = &trial->done.steps[i];
		const bool last = i + 1 == trial->done.length;
		const bool numbered = (step->op == OP_REQBUFS || step->op == OP_DQBUF) &&
				      step->answer >= 0 && step->answer < GOT_DATA;
		const char *call = v4l2t_priv_text("do_%s(&handles[%d], %s)", op_names[step->op],
						   step->handle, argument_name(step));

		fputs("\tset_alarm();\n", out);
		if (last && trial->hung)
			fprintf(out, "\t%s;\n\treturn false;\n", call);
		else if (last)
			fprintf(out, "\treturn %s == (%s);\n", call,
				finding_answer(&trial->done, i, step->answer));
		else if (numbered)
			fprintf(out, "\tif (%s < 0)\n\t\treturn false;\n", call);
		else
			fprintf(out, "\tif (%s != (%s))\n\t\treturn false;\n", call,
				finding_answer(&trial->done, i, step->answer));
	}
	fprintf(out, "}\n\n#define HANG_STATUS %d\n\n%s", trial->hung ? 1 : 2, driver);
}

void write_reproducer(FILE *out, const struct trial *trial, const struct result *result)
{
	char *code = NULL, *message = finding_message(trial);
	char *device = printable("%.32s, driver %.16s", (const char *)v4l2t_facts()->cap.card,
				 (const char *)v4l2t_facts()->cap.driver);
	size_t length;
	FILE *memory = open_memstream(&code, &length);

	if (!memory)
		die(STATUS_FAILED, "out of memory");
	put_steps(memory, trial);
	fclose(memory);
	code = add_what_it_needs(code);

	fputs("// SPDX-License-Identifier: MIT\n/*\n", out);
	put_comment_text(out, "Rule: ", result->rule);
	put_comment_text(out, "Fault: ", message);
	put_comment_text(out, "Seen on: ", device);
	fprintf(out,
		" *\n * cc -pthread -o reproducer THIS_FILE.c && ./reproducer [DEVICE]\n *\n * It "
		"exits with 1 while the fault is there, 0 once it is gone, and 2 if it cannot\n * "
		"tell. The calls are in shows_fault(). Written by v4l2test %s.\n */\n%s",
		suite_version, includes);
	put_camera(out);
	fputs(code, out);
	free(code);
	free(message);
	free(device);
}
