// SPDX-License-Identifier: MIT
#include "supervisor.h"

#include "draw.h"
#include "text.h"

static struct {
	struct coverage coverage;
	uint64_t random;
	struct pair {
		uint32_t situation;
		uint16_t visits, breaks;
	} pairs[1 << 16];
} *shared;

const struct coverage *begin_drawing(unsigned int seed)
{
	shared = shared_memory(sizeof(*shared));
	shared->random = seed;
	return &shared->coverage;
}

/* SplitMix64, so that a seed means the same with every C library. */
static double random_fraction(void)
{
	uint64_t bits = shared->random += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return (double)((bits ^ bits >> 31) >> 11) / (double)(1ULL << 53);
}

static struct pair *pair_of(const struct model *model, const struct step *step)
{
	const uint32_t situation = model_situation(model, step);
	struct pair *pair = NULL;

	for (uint32_t probe = 0; probe < 64; probe++) {
		pair = &shared->pairs[(situation / 16 + probe) % COUNT(shared->pairs)];
		if (!pair->visits || pair->situation == situation)
			break;
	}
	pair->situation = situation;
	return pair;
}

/* Most rules concern a running stream, so steps that lead to one are always welcome. */
static double progress(const struct model *model, const struct step *step)
{
	const bool owner = model->owner == step->handle && model->mode == MODE_STREAM;

	switch (step->op) {
	case OP_OPEN:
		return step->handle ? 1.5 : 10;
	case OP_SET_FLAGS:
		return step->argument ? 10 : 0;
	case OP_REQBUFS:
		return model->mode == MODE_FREE && step->argument ? (step->argument == 4 ? 14 : 7) : 0;
	case OP_QBUF:
		return owner && step->argument == ALL_BUFFERS ? (model->sleeper.handle == NOBODY ? 12 : 3) : 0;
	case OP_STREAMON:
		return owner && !model->streaming ? 20 : 0;
	case OP_STREAMOFF:
		return owner && model->streaming ? 2 : 0;
	case OP_DQBUF:
		return owner && model->promised ? 10 : 0;
	case OP_AWAIT:
		return model->promised ? 0 : 1;
	case OP_JOIN:
		return 5;
	default:
		return 0;
	}
}

/* Time goes on frames, so a step's appeal falls with the frames that it costs. */
static double weight(const struct model *model, const struct step *step)
{
	const struct pair *pair = pair_of(model, step);
	const bool takes_frames = step->op == OP_FRAMES || step->op == OP_IDLE;
	double novelty = pair->visits ? 0.2 + 1.0 / pair->visits : 3;

	if (takes_frames)
		novelty *= 5 / (1 + (double)step->argument / 3) / (pair->visits ? 2 + (double)step->argument / 6 : 1);
	if (model->owner != NOBODY && model->owner != step->handle && step->op != OP_CLOSE)
		novelty /= 4;
	/* A known fault would end every sequence, and hide the rest. */
	return (novelty + progress(model, step)) / (1 + 10.0 * pair->breaks * pair->breaks);
}

bool draw_step(const struct model *model, struct step *step)
{
	static unsigned int drawn, length; /* each sequence has a process of its own */
	struct step candidate = { 0 };
	double total = 0;

	if (!drawn)
		length = 8 + (unsigned int)(30 * random_fraction());
	for (; drawn < length && candidate.handle < HANDLES; candidate.handle++) {
		/* Handles are all alike, so they are opened in order. */
		if (candidate.handle && !model->handles[candidate.handle].open && !model->handles[candidate.handle - 1].open)
			continue;
		for (candidate.op = 0; candidate.op < OP_COUNT; candidate.op++) {
			for (const struct choice *choice = choices_of(candidate.op); choice->name; choice++) {
				double share;

				candidate.argument = choice->value;
				if (!model_allows(model, &candidate))
					continue;
				share = weight(model, &candidate);
				total += share;
				if (random_fraction() * total <= share)
					*step = candidate;
			}
		}
	}
	drawn++;
	return total > 0;
}

void note_step(const struct model *model, const struct step *step, enum rule broken)
{
	const unsigned int rules = model_rules_checked(model, step);
	struct pair *pair = pair_of(model, step);

	shared->coverage.steps++;
	shared->coverage.pairs += !pair->visits;
	pair->visits += pair->visits < UINT16_MAX;
	pair->breaks += broken != RULE_COUNT && pair->breaks < UINT16_MAX;
	for (enum rule rule = 0; rule < RULE_COUNT; rule++)
		shared->coverage.checks[rule] += rules >> rule & 1;
}
