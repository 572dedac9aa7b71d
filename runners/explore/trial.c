// SPDX-License-Identifier: MIT
#include "trial.h"

#include <limits.h>
#include <sys/time.h>

#include "text.h"

static struct camera camera;
static _Atomic unsigned int calls; /* without the queries that only the checks need */

/* The steps expect system calls, so these give them the backend's, with errno. */
static long as_system_call(struct v4l2t_priv_call call, int timeout_ms)
{
	long result;

	call.timeout_ms = timeout_ms;
	calls += call.op != V4L2T_PRIV_IOCTL ||
		 (call.what != VIDIOC_QUERYBUF && call.what != VIDIOC_QUERYCAP);
	result = v4l2t_priv_do(call);
	errno = result < 0 ? (int)-result : 0;
	return result < 0 ? -1 : result;
}

#define CALL(fd, op, what, data, count) \
	as_system_call(v4l2t_priv_call_on(fd, op, what, data, count), 0)

static void *map_through_backend(size_t length, int protection, int flags, int fd, uint32_t offset)
{
	return fd < 0 ? mmap(NULL, length, protection, flags, fd, 0) :
			v4l2t_priv->backend->map(fd, length, offset);
}

static int poll_one(struct pollfd *entry, int timeout_ms)
{
	const long flags = as_system_call(
		v4l2t_priv_call_on(entry->fd, V4L2T_POLL, entry->events, NULL, 0), timeout_ms);

	entry->revents = (short)flags;
	return flags < 0 ? -1 : flags != 0;
}

static int epoll_one(int epoll_fd, struct epoll_event *event, int timeout_ms)
{
	const long flags =
		as_system_call(v4l2t_priv_call_on(-1, V4L2T_EPOLL, 0, NULL, epoll_fd), timeout_ms);

	event->events = (uint32_t)flags;
	return flags < 0 ? -1 : flags != 0;
}

static int change_watch(int epoll_fd, int op, int fd, const struct epoll_event *event)
{
	return (int)CALL(fd, V4L2T_PRIV_EPOLL_CTL, event ? event->events : 0, &op, epoll_fd);
}

static int select_sets(int nfds, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout)
{
	const long result = v4l2t_select_sets(nfds, in, out, except, timeout);

	calls++;
	errno = (int)-result;
	return result < 0 ? -1 : (int)result;
}

#undef open
#undef mmap
#undef ioctl
#undef select
#define open(path, flags) (int)CALL(-1, V4L2T_PRIV_OPEN, flags, NULL, 0)
#define close(fd) CALL(fd, V4L2T_PRIV_CLOSE, 0, NULL, 0)
#define read(fd, data, count) CALL(fd, V4L2T_READ, 0, data, count)
#define write(fd, data, count) CALL(fd, V4L2T_WRITE, 0, data, count)
#define ioctl(fd, request, arg) as_system_call(v4l2t_priv_ioctl_call(fd, request, arg), 0)
#define mmap(where, length, protection, flags, fd, offset) \
	map_through_backend(length, protection, flags, fd, offset)
#define munmap v4l2t_priv->backend->unmap
#define poll(entry, count, timeout_ms) poll_one(entry, timeout_ms)
#define select select_sets
#define epoll_ctl change_watch
#define epoll_wait(epoll_fd, event, count, timeout_ms) epoll_one(epoll_fd, event, timeout_ms)
#include "steps.h"

#define MAKE_STEP(id, name) \
	case OP_##id:       \
		return do_##name(handle, step->argument);
#define MAKE_BARE_STEP(id, name) \
	case OP_##id:            \
		return do_##name(handle);

static long make_step(const struct step *step)
{
	struct handle *handle = &handles[step->handle];

	set_alarm();
	switch (step->op) {
		STEP_OPS(MAKE_STEP, MAKE_BARE_STEP)
	default:
		abort();
	}
}

static struct device_run *device;
static bool hangs; /* a call has outlasted the full limit, so a short one can do no wrong */
static struct trial *shared_trial;
static step_source next_step;
static step_observer observe;
static const struct sequence *script;

void begin_trials(struct device_run *run)
{
	if (!shared_trial)
		shared_trial = shared_memory(sizeof(*shared_trial));
	device = run;
	hangs = run->hang_case;
}

/* A driver may finish a close in the background, and refuse a new start until then. */
static long time_to_settle(const struct sequence *sequence)
{
	const long last =
		sequence && sequence->length ? sequence->steps[sequence->length - 1].answer : 0;

	return last == -EBUSY || last == POLLERR ? (long)v4l2t_limit(V4L2T_LIMIT_WAKE) : 100;
}

struct camera describe_camera(enum pace pace, const struct sequence *sequence)
{
	const struct v4l2t_facts *facts = v4l2t_facts();
	const double quick_ms =
		v4l2t_priv->scale * 150 + 8 * facts->period_ms + 2 * facts->first_frame_ms;
	const bool fields = facts->format.fmt.pix.field == V4L2_FIELD_ALTERNATE;
	struct camera described = {
		.path = v4l2t_priv->path,
		.type = facts->format.type,
		.control = facts->control,
		.ready = facts->ready,
		.frame_size = facts->frame_size,
		.least_size = facts->least_size,
		.too_long =
			facts->byte_stream ? INT_MAX : facts->frame_size * (fields ? 5 : 3) / 2 + 1,
		.period_ms = facts->period_ms,
		.limit_ms = (long)quick_ms,
		.frame_limit_ms = (long)quick_ms,
		.maps = pace != UNMAPPED,
	};

	if (pace == PATIENT) {
		described.limit_ms =
			(long)v4l2t_priv_max(v4l2t_limit(V4L2T_LIMIT_WAKE), 3 * quick_ms);
		described.frame_limit_ms = (long)v4l2t_limit(V4L2T_LIMIT_START);
		described.settle_ms = time_to_settle(sequence);
	}
	return described;
}

struct traits device_traits(void)
{
	const uint32_t caps = v4l2t_facts()->cap.device_caps;
	const bool output = v4l2t_has(V4L2T_NEEDS_OUTPUT), files = caps & V4L2_CAP_READWRITE;
	const bool both = caps & V4L2_CAP_VIDEO_CAPTURE && caps & V4L2_CAP_VIDEO_OUTPUT;

	return (struct traits){
		.output = output,
		.streams =
			v4l2t_has(V4L2T_NEEDS_STREAMING) && v4l2t_priv->memory == V4L2_MEMORY_MMAP,
		.user_pointers = v4l2t_has(V4L2T_NEEDS_USERPTR) &&
				 !V4L2_TYPE_IS_MULTIPLANAR(v4l2t_facts()->format.type),
		.events = v4l2t_has(V4L2T_NEEDS_EVENTS),
		.second_handle = v4l2t_has(V4L2T_NEEDS_SECOND_HANDLE),
		.wrapped = v4l2t_priv->backend == wrapper_backend,
		.file_io = v4l2t_has(V4L2T_NEEDS_FILE_IO),
		.claims_read = files && (!output || both),
		.claims_write = files && (output || both),
	};
}

static void trial_job(void)
{
	struct model model = model_start(device_traits());
	struct trial *trial = shared_trial;
	struct step step;

	v4l2t_priv->trace.began_ms = v4l2t_now();
	catch_signal(SIGALRM);
	while (trial->broken == RULE_COUNT && trial->done.length < MOST_STEPS &&
	       next_step(&model, &step)) {
		struct step *kept = &trial->done.steps[trial->done.length++];

		*kept = step;
		kept->answer = make_step(&step);
		trial->answered++;
		calls += step.op == OP_SET_FLAGS;
		/* A stall is told from an unreported frame by one more call, which is no part of
		 * it. */
		trial->calls = calls - (kept->answer == STALLED);
		trial->legal = model_legal(&model, kept);
		trial->broken = model_judge(&model, kept);
		if (observe)
			observe(&model, kept, trial->broken);
		if (trial->broken == RULE_COUNT)
			model_advance(&model, kept);
	}
	v4l2t_priv->outcome.calls = v4l2t_priv->trace.length;
	trial->left_open = model.handles[0].open || model.handles[1].open || model.handles[2].open;
	if (sleeper.handle)
		join_sleeper(true, 200);
	camera.settle_ms = 0;
	close_all();
	v4l2t_priv->outcome.judged = true;
}

long last_answer(const struct trial *trial)
{
	return trial->answered ? trial->done.steps[trial->answered - 1].answer : 0;
}

static bool was_unplugged(const struct trial *trial)
{
	const long answer = last_answer(trial);

	return answer == -ENODEV || (answer > 0 && answer < GOT_DATA && answer & POLLHUP);
}

struct result end_trial(struct trial *trial, struct child *child)
{
	static const struct v4l2t_priv_case unnamed = { .test.name = "" };
	struct result account = result_of(&unnamed, child);
	const enum verdict before = account.verdict;

	add_kernel_log(device, &account, child->process);
	trial->hung = child->end == CHILD_HUNG && trial->broken == RULE_COUNT;
	trial->logged = account.verdict != before;
	trial->stuck = child->left_behind;
	trial->crashed = child->end == CHILD_CRASHED;
	if (trial->hung || trial->logged) {
		trial->broken = RULE_CALLS_RETURN;
		snprintf(trial->problem, sizeof(trial->problem), "%s", account.message);
	}
	hangs |= child->end == CHILD_HUNG;
	if (stop_signal())
		return account;
	/* A mock that a fault has wedged is made anew, as a driver would be reloaded. */
	if (trial->broken != RULE_COUNT && v4l2t_priv_is_mock(v4l2t_priv->path) &&
	    !was_unplugged(trial))
		renew_mock();
	else if (child->end == CHILD_HUNG && options.hooks[HOOK_RECOVER])
		trial->stuck = !recover_device(&account.details);
	return account;
}

struct trial run_steps(step_source source, step_observer observer, enum pace pace,
		       struct result *result)
{
	struct patience patience = { 0 };
	struct result account;
	struct trial trial;
	struct child child;

	shared_trial->done.length = shared_trial->answered = 0;
	shared_trial->broken = RULE_COUNT;
	camera = describe_camera(pace, script);
	next_step = source;
	observe = observer;
	patience.call_ms = hangs && pace != PATIENT ?
				   3.0 * (double)camera.limit_ms + 500 * v4l2t_priv->scale :
				   call_limit() + (double)camera.limit_ms;
	child = supervise(trial_job, patience);
	trial = *shared_trial;
	account = end_trial(&trial, &child);
	if (result) {
		free_result(result);
		*result = account;
	} else {
		free_result(&account);
	}
	return trial;
}

static bool next_of_script(const struct model *model, struct step *step)
{
	static unsigned int at;

	while (at < script->length && !model_allows(model, &script->steps[at]))
		at++;
	if (at == script->length)
		return false;
	*step = script->steps[at++];
	return true;
}

struct trial replay(const struct sequence *sequence, enum pace pace)
{
	script = sequence;
	return run_steps(next_of_script, NULL, pace, NULL);
}

struct trial replay_observed(const struct sequence *sequence, step_observer observer,
			     struct result *result)
{
	script = sequence;
	return run_steps(next_of_script, observer, PATIENT, result);
}
