// SPDX-License-Identifier: MIT
/* Tells of a finding, and saves it. */
#include "trial.h"

#include "files.h"
#include "text.h"

static bool lost;

bool findings_were_lost(void)
{
	return lost;
}

static const char *meaning(long answer)
{
	static const char *const meanings[] = {
		"it moved data",
		"no frame came",
		"frames stopped coming, although their buffers were given back",
		"a frame could be taken, but the wait did not report it",
		"the wait reported a frame that could not be taken",
		"a frame came, but did not wake the waiter",
		"the call sleeps on",
		"the call spins on the CPU",
		"again and again, a call that was not to block slept",
		"eight times, a signal to the sleeping call gave data and not EINTR",
		"the buffer that came back was not queued",
		"the buffer changed while it was dequeued",
		"a frame was short, and not flagged",
		"the end of a frame was not written, and it was not flagged",
		"the sequence number fell, or stood still",
		"the timestamp stood still, or lay far ahead",
		"more than the count was written or claimed",
		"bytes were claimed that were not written",
		"one call gave more than one frame",
	};

	return answer >= GOT_DATA ? meanings[answer - GOT_DATA] : NULL;
}

/* A sleeper's answer is that of the call that it made. */
bool gives_number(const struct sequence *sequence, unsigned int at)
{
	const enum op op = sequence->steps[at].op;

	while ((op == OP_JOIN || op == OP_SIGNAL) && sequence->steps[at].op != OP_SLEEP)
		at--;
	return op == OP_REQBUFS || op == OP_DQBUF || sequence->steps[at].argument == BY_TRANSFER;
}

const char *finding_answer(const struct sequence *sequence, unsigned int at, long answer)
{
	return answer_text(gives_number(sequence, at), answer);
}

char *finding_message(const struct trial *trial)
{
	const unsigned int last = trial->done.length - 1;
	const struct step *step = &trial->done.steps[last];
	const struct legal *legal = &trial->legal;
	char *message;

	if (trial->hung && trial->answered == last)
		return printable("The step \"%s\" hangs. %s", step_text(step), trial->problem);
	if (trial->hung || trial->logged)
		return printable("%s", trial->problem);
	if (step->answer > GOT_DATA)
		return printable("In the step \"%s\", %s.", step_text(step), meaning(step->answer));
	message = printable("The step \"%s\" gave %s%s. Legal here:", step_text(step),
			    finding_answer(&trial->done, last, step->answer),
			    step->answer == -EINTR && step->op != OP_SIGNAL ?
				    ", since it slept until an alarm" :
				    "");
	for (unsigned int i = 0; i < legal->count; i++)
		append(&message, "%s,", finding_answer(&trial->done, last, legal->answers[i]));
	if (legal->buffers)
		append(&message, "a queued buffer,");
	if (legal->any_error || legal->any_count)
		append(&message, "%s,",
		       legal->any_error ? "an error that does not ask for another try" : "a count");
	message[strlen(message) - 1] = '.';
	return message;
}

static bool save(const char *path, const struct trial *trial, const struct result *result,
		 bool program)
{
	struct output output;

	if (!begin_output(&output, path))
		return false;
	if (program) {
		write_reproducer(output.file, trial, result);
	} else {
		fprintf(output.file, "# v4l2test sequence, format 1, for %s\n# %s\n", result->name,
			result->message);
		write_sequence(output.file, &trial->done);
	}
	return finish_output(&output);
}

void add_steps(const struct trial *trial, struct result *result)
{
	for (unsigned int i = 0; i < trial->done.length; i++) {
		const struct step *step = &trial->done.steps[i];

		add_line(&result->details, "Step %u: %s%s%s", i + 1, step_text(step),
			 i < trial->answered ? " = " : "",
			 i < trial->answered ? finding_answer(&trial->done, i, step->answer) : "");
	}
	if (trial->hung && trial->answered + 1 != trial->done.length)
		add_line(&result->details, "Then every handle is stopped and closed.");
	if (trial->calls && trial->answered == trial->done.length)
		add_line(&result->details, "Calls on the device: %u", trial->calls);
}

void present_finding(const struct trial *trial, struct result *result, const char *label,
		     bool with_program)
{
	const char *folder = options.findings ? options.findings : "v4l2test-findings";
	char *sequence = text("%s/%s-%s.seq", folder, label, result->name);
	char *program = text("%s/%s-%s.c", folder, label, result->name);

	add_steps(trial, result);
	if (options.replay && !options.findings) {
		/* It is saved already. */
	} else if ((!mkdir(folder, 0777) || errno == EEXIST) &&
		   save(sequence, trial, result, false) &&
		   (!with_program || save(program, trial, result, true))) {
		char *word = shell_word(sequence), *arguments = text("--replay %s", word);

		if (with_program)
			add_line(&result->details, "Reproducer: %s", program);
		if (!result->again)
			result->again = command_for(arguments);
		free(word);
		free(arguments);
	} else {
		add_line(&result->details,
			 "No reproducer: cannot write to %s. Choose a folder with --findings.",
			 folder);
		lost |= options.findings != NULL;
	}
	free(sequence);
	free(program);
}
