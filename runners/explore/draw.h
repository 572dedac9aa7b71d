/* SPDX-License-Identifier: MIT */
/* Draws steps from a seed, with a liking for pairs of state and step that have not been reached. */
#ifndef DRAW_H
#define DRAW_H

#include "model.h"

struct coverage {
	unsigned int pairs, steps, checks[RULE_COUNT];
};

/* Returns the counts, in memory that children share. */
const struct coverage *begin_drawing(unsigned int seed);
/* A step_source and a step_observer. */
bool draw_step(const struct model *model, struct step *step);
void note_step(const struct model *model, const struct step *step, enum rule broken);

#endif
