/* SPDX-License-Identifier: MIT */
/* Draws sequences from a seed, and steers them to pairs of state and call that are new. */
#ifndef DRAW_H
#define DRAW_H

#include "coverage.h"

void begin_drawing(unsigned int seed);
/* Chooses where the next sequence goes. That sequence needs a process of its own. */
void plan_sequence(void);
/* A step_source and a step_observer. */
bool draw_step(const struct model *model, struct step *step);
void note_step(const struct model *model, const struct step *step, enum rule broken);

#endif
