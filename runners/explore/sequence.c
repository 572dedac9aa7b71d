// SPDX-License-Identifier: MIT
#include "v4l2test.h"

#include "sequence.h"
#include "text.h"

#define STEP_NAME(id, name) #name,
#define CHOICES(...) ((const struct choice[]){ __VA_ARGS__, { 0, NULL } })
#define IS(value)             \
	{                     \
		value, #value \
	}

const char *const op_names[] = { STEP_OPS(STEP_NAME, STEP_NAME) };

/* clang-format off */
static const struct choice *const counts = CHOICES(IS(WHOLE_FRAME), IS(7), IS(1021), IS(0), IS(BAD_POINTER));
static const struct choice *const masks = CHOICES(
	IS(POLLIN|POLLRDNORM), IS(POLLOUT|POLLWRNORM), IS(POLLPRI), IS(POLLIN), IS(POLLOUT),
	IS(POLLIN|POLLRDNORM|POLLOUT|POLLWRNORM|POLLPRI));
static const struct choice *const sets = CHOICES(
	IS(POLLIN), IS(POLLOUT), IS(POLLPRI), IS(POLLIN|POLLOUT|POLLPRI));
static const struct choice *const watches = CHOICES(
	IS(POLLIN|POLLRDNORM), IS(POLLOUT|POLLWRNORM), IS(POLLPRI), IS(POLLIN|POLLOUT|POLLPRI));
static const struct choice *const sleeps = CHOICES(
	IS(BY_TRANSFER), IS(BY_POLL|POLLIN), IS(BY_POLL|POLLOUT), IS(BY_POLL|POLLPRI),
	IS(BY_SELECT|POLLIN), IS(BY_SELECT|POLLOUT), IS(BY_EPOLL), IS(BY_DQEVENT),
	IS(BY_SELECT|POLLPRI), IS(BY_POLL|POLLRDNORM|POLLWRNORM),
	IS(BY_POLL|POLLIN|POLLOUT|POLLPRI));
/* clang-format on */
static const struct choice *const open_flags = CHOICES(IS(O_NONBLOCK), IS(0));
static const struct choice *const requests = CHOICES(IS(1), IS(2), IS(4), IS(0), IS(USER_POINTERS));
static const struct choice *const indices =
	CHOICES(IS(0), IS(ALL_BUFFERS), IS(1), IS(2), IS(3), IS(63));
static const struct choice *const waits = CHOICES(IS(BY_POLL), IS(BY_SELECT), IS(BY_EPOLL));
static const struct choice *const runs = CHOICES(IS(1), IS(3), IS(12), IS(45));
static const struct choice *const pauses = CHOICES(IS(1), IS(3), IS(7));
static const struct choice *const subscriptions =
	CHOICES(IS(V4L2_EVENT_SUB_FL_SEND_INITIAL), IS(0));
static const struct choice *const nothing = CHOICES(IS(0));

const struct choice *choices_of(enum op op)
{
	const struct choice *const lists[OP_COUNT] = {
		[OP_OPEN] = open_flags,
		[OP_SET_FLAGS] = open_flags,
		[OP_REQBUFS] = requests,
		[OP_QBUF] = indices,
		[OP_READ] = counts,
		[OP_WRITE] = counts,
		[OP_POLL] = masks,
		[OP_SELECT] = sets,
		[OP_WATCH] = watches,
		[OP_AWAIT] = waits,
		[OP_FRAMES] = runs,
		[OP_IDLE] = pauses,
		[OP_SUBSCRIBE] = subscriptions,
		[OP_SLEEP] = sleeps,
	};

	return lists[op] ? lists[op] : nothing;
}

bool takes_argument(enum op op)
{
	return choices_of(op) != nothing;
}

const char *argument_name(const struct step *step)
{
	const struct choice *choice = choices_of(step->op);

	while (choice->name && choice->value != step->argument)
		choice++;
	return choice->name;
}

const char *step_text(const struct step *step)
{
	const bool bare = !takes_argument(step->op);

	return v4l2t_priv_text("%c %s%s%s", 'a' + step->handle, op_names[step->op], bare ? "" : " ",
			       bare ? "" : argument_name(step));
}

const char *answer_text(bool number, long answer)
{
	static const char *const words[] = {
		"GOT_DATA",	 "STALLED",	   "DRIED_UP",	  "NOT_REPORTED", "FALSE_READY",
		"NO_WAKEUP",	 "STILL_ASLEEP",   "SPINS",	  "SLEPT",	  "SIGNAL_IGNORED",
		"NOT_QUEUED",	 "BUFFER_CHANGED", "SHORT_FRAME", "TORN_FRAME",	  "BAD_SEQUENCE",
		"BAD_TIMESTAMP", "OVERRUN",	   "UNWRITTEN",	  "TWO_FRAMES"
	};
	const char *error = v4l2t_result_name(answer);

	if (answer >= GOT_DATA && answer <= TWO_FRAMES)
		return words[answer - GOT_DATA];
	if (answer < 0)
		return v4l2t_priv_text("-%s", *error == 'E' ? error : error + strlen("errno "));
	return number ? error : v4l2t_flag_names(answer);
}

void write_sequence(FILE *out, const struct sequence *sequence)
{
	for (unsigned int i = 0; i < sequence->length; i++)
		fprintf(out, "%s\n", step_text(&sequence->steps[i]));
}

static char *parse_step(struct step *step, char *line)
{
	static const char blanks[] = " \t\r";
	char *rest;
	const char *handle = strtok_r(line, blanks, &rest), *op = strtok_r(NULL, blanks, &rest);
	const char *argument = strtok_r(NULL, blanks, &rest);
	const struct choice *choice;
	const char *names = "";

	*step = (struct step){ .handle = (handle[0] | 0x20) - 'a' };
	if (handle[1] || step->handle < 0 || step->handle >= HANDLES || !op ||
	    strtok_r(NULL, blanks, &rest))
		return text("expected a handle (a, b or c), a step, and perhaps an argument");
	while (step->op < OP_COUNT && strcasecmp(op, op_names[step->op]) != 0)
		step->op++;
	if (step->op == OP_COUNT)
		return text("unknown step \"%.40s\"", op);
	for (choice = choices_of(step->op); choice->name; choice++) {
		step->argument = choice->value;
		if (argument ? !strcasecmp(argument, choice->name) : choice == nothing)
			return NULL;
	}
	if (!takes_argument(step->op))
		return text("%s takes no argument", op);
	for (choice = choices_of(step->op); choice->name; choice++)
		names = v4l2t_priv_text("%s%s%s", names, *names ? ", " : "", choice->name);
	return text("%s takes one of %s; not \"%.40s\"", op, names, argument ? argument : "");
}

char *parse_sequence(struct sequence *sequence, char *contents)
{
	char *line, *problem, *error;

	sequence->length = 0;
	if (!strncmp(contents, "\xef\xbb\xbf", 3))
		contents += 3;
	for (unsigned int number = 1; (line = strsep(&contents, "\n")); number++) {
		line[strcspn(line, "#")] = 0;
		if (!line[strspn(line, " \t\r")])
			continue;
		problem = sequence->length == MOST_STEPS ?
				  text("more than %d steps", MOST_STEPS) :
				  parse_step(&sequence->steps[sequence->length++], line);
		if (!problem)
			continue;
		error = text("line %u: %s", number, problem);
		free(problem);
		return error;
	}
	return sequence->length ? NULL : text("it has no steps");
}
