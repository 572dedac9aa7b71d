/* SPDX-License-Identifier: MIT */
/*
 * What counts as a new pair of state and call. Whole states are too many to reach in a short
 * search, and a fault seldom depends on much of one. So a state is seen in several views, each of
 * which is the core of the state and one aspect of the rest.
 */
#ifndef SITUATION_H
#define SITUATION_H

#include "model.h"

enum view {
	VIEW_CORE,
	VIEW_QUEUE,
	VIEW_PAST,
	VIEW_SLEEPER,
	VIEW_EPOLL,
	VIEW_EVENTS,
	VIEW_RUN, /* coarser than the rest, for steps that take many frames */
	VIEW_LAST_CALL,
	VIEW_COUNT,
};

/* What the rules forget, but a driver may not. */
struct history {
	struct {
		bool flags_changed, had_event;
		uint32_t watched_in; /* the state when it was added to epoll */
	} handles[HANDLES];
	enum mode former_mode;
	unsigned int starts; /* with these buffers */
	bool holding; /* a frame has been dequeued, and nothing has been queued since */
	bool idled;
	uint32_t last_call;
};

/* A digest for each view, or 0 where the view has nothing to add. */
struct situation {
	uint32_t views[VIEW_COUNT];
};

/* Takes note of a step that the model is about to take. */
void remember(struct history *history, const struct model *model, const struct step *step);
struct situation situation_of(const struct model *model, const struct history *history, int handle);
struct situation pairs_of(const struct situation *state, const struct model *model,
			  const struct step *step);
/* Whether the step gives a sleeper cause to return, or waits for it to. */
bool ends_sleep(const struct model *model, const struct step *step);
/* Changes with any step that a later one could depend on. */
uint32_t whole_state(const struct model *model, const struct history *history);
/* The frame periods that the step is likely to take. */
unsigned int frames_needed(const struct model *model, const struct step *step);

#endif
