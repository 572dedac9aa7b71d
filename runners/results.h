/* SPDX-License-Identifier: MIT */
/* What a run produces: all that reports and baselines know of it. */
#ifndef RESULTS_H
#define RESULTS_H

#include <stdbool.h>
#include <stddef.h>

enum status {
	STATUS_OK = 0,
	STATUS_FAILED = 1,
	STATUS_NOTHING_APPLIES = 4,
	STATUS_USAGE = 64,
	STATUS_UNTESTABLE = 69,
	STATUS_CANNOT_WRITE = 74,
};

/* From best to worst. The last two occur only in what a baseline expects. */
enum verdict {
	VERDICT_SKIP,
	VERDICT_PASS,
	VERDICT_WARN,
	VERDICT_BROKEN,
	VERDICT_FAIL,
	VERDICT_TIMEOUT,
	VERDICT_FLAKE,
	VERDICT_UNLISTED,
};

enum skip_kind {
	SKIP_DOES_NOT_APPLY,
	SKIP_INCONCLUSIVE,
	SKIP_NOT_REACHED, /* by the explorer, which another seed might change */
	SKIP_NOT_RUN, /* the device was not there to be asked, or the run was stopped */
};

/* What a verdict means for the gate, after --strict and the baseline. All reports count these. */
enum outcome {
	OUTCOME_PASSED,
	OUTCOME_FAILED,
	OUTCOME_SKIPPED,
};

/* Every string below is printable text on one line: see printable(). */
struct lines {
	char **text;
	size_t count;
};

struct traced_call {
	double began_ms, took_ms;
	char text[112];
};

struct result {
	const char *name, *rule, *often;
	enum verdict verdict, expected;
	enum skip_kind skip;
	enum outcome outcome;
	bool by_chance; /* another seed might give another verdict, which should not close a gate */
	bool logged; /* the kernel did, of this driver: a warning or worse */
	char *message, *place, *again;
	struct lines details;
	struct traced_call *calls;
	size_t call_count;
	double seconds;
	unsigned int runs, tally[VERDICT_FLAKE]; /* inconclusive runs are not tallied */
};

struct spread {
	unsigned int count;
	double median, p99, samples[128];
};

enum drop_policy {
	DROPS_UNKNOWN,
	DROPS_OLDEST,
	DROPS_NEWEST,
};

/* Times are in milliseconds. A negative number, or no samples, means not measured. */
struct profile {
	bool taken;
	int read_depth;
	enum drop_policy drops;
	double first_frame_ms, stop_ms;
	struct spread intervals, wakeups[3];
};

struct device_report {
	char *path, *label, *driver, *card, *bus, *format, *untestable;
	struct lines notes;
	struct result *results;
	size_t count;
	unsigned int starts, frames; /* what the run's time goes on */
	struct profile profile;
};

struct run_report {
	char *kernel;
	bool has_baseline;
	struct device_report *devices;
	size_t count;
};

struct totals {
	unsigned int outcomes[3], warnings, inconclusive, expected_failures;
	unsigned int new_failures, fixes, new_skips, other_changes;
};

extern const char *const verdict_names[VERDICT_UNLISTED];
extern const char *const waiter_names[3];
extern const char *const drop_names[3];

bool is_failure(enum verdict verdict);
bool is_inconclusive(const struct result *result);
bool is_unsteady(const struct result *result);
bool is_expected_failure(const struct result *result);
/* "new failure", "fixed", "new skip" or "changed"; NULL if it is no difference from the baseline.
 */
const char *baseline_change(const struct result *result);
void decide_outcome(struct result *result, bool strict);
/* Folds one more run of a case into its result, which keeps the worst. Takes the run's memory. */
void merge_run(struct result *result, struct result *run);
void free_result(struct result *result);
void add_totals(struct totals *totals, const struct device_report *device);
struct totals run_totals(const struct run_report *run);

#endif
