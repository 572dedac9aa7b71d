// SPDX-License-Identifier: MIT
#include "trial.h"

#include <sys/time.h>

#include "text.h"

static struct camera camera;

/* The steps expect system calls, so these give them the backend's, with errno. */
static long as_system_call(struct v4l2t_priv_call call, int timeout_ms)
{
	long result;

	call.timeout_ms = timeout_ms;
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

static int select_sets(int nfds, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout)
{
	const long result = v4l2t_select_sets(nfds, in, out, except, timeout);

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
#define epoll_ctl v4l2t_priv->backend->epoll_ctl
#define epoll_wait(epoll_fd, event, count, timeout_ms) epoll_one(epoll_fd, event, timeout_ms)
#include "steps.h"

#define STEP_FUNCTION(id, name) do_##name,

static long (*const functions[])(struct handle *handle,
				 long argument) = { STEP_OPS(STEP_FUNCTION) };

static struct trial *shared_trial;
static step_source next_step;
static step_observer observe;
static const struct sequence *script;

struct camera describe_camera(enum pace pace)
{
	const struct v4l2t_facts *facts = v4l2t_facts();
	const double quick_ms =
		v4l2t_priv->scale * 150 + 8 * facts->period_ms + 2 * facts->first_frame_ms;
	const bool fields = facts->format.fmt.pix.field == V4L2_FIELD_ALTERNATE;

	return (struct camera){
		.path = v4l2t_priv->path,
		.type = facts->format.type,
		.control = facts->control,
		.ready = facts->ready,
		.frame_size = facts->frame_size,
		.least_size = facts->least_size,
		.too_long = facts->byte_stream ? 4 * facts->frame_size :
						 facts->frame_size * (fields ? 5 : 3) / 2 + 1,
		.period_ms = facts->period_ms,
		.limit_ms = (long)(pace == QUICK ? quick_ms :
						   v4l2t_priv_max(v4l2t_limit(V4L2T_LIMIT_WAKE),
								  3 * quick_ms)),
		.settle_ms = pace == QUICK ? 0 : 100,
	};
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
	while (trial->broken == RULE_COUNT && trial->done.length < MOST_STEPS &&
	       next_step(&model, &step)) {
		struct step *kept = &trial->done.steps[trial->done.length++];

		*kept = step;
		set_alarm();
		kept->answer = functions[step.op](&handles[step.handle], step.argument);
		trial->legal = model_legal(&model, kept);
		trial->broken = model_judge(&model, kept);
		if (observe)
			observe(&model, kept, trial->broken);
		if (trial->broken == RULE_COUNT)
			model_advance(&model, kept);
	}
	v4l2t_priv->outcome.calls = v4l2t_priv->trace.length;
	trial->tidying = true;
	camera.limit_ms = camera.limit_ms < 200 ? camera.limit_ms : 200;
	if (sleeper.handle)
		join_sleeper(true);
	camera.settle_ms = 0;
	close_all();
	v4l2t_priv->outcome.judged = true;
}

struct trial run_steps(step_source source, step_observer observer, enum pace pace,
		       struct result *result)
{
	static const struct v4l2t_priv_case unnamed = { .test.name = "" };
	struct result account;
	struct trial trial;
	struct child child;

	if (!shared_trial)
		shared_trial = shared_memory(sizeof(*shared_trial));
	shared_trial->done.length = 0;
	shared_trial->broken = RULE_COUNT;
	shared_trial->tidying = false;
	camera = describe_camera(pace);
	next_step = source;
	observe = observer;
	child = supervise(
		trial_job,
		(struct patience){ .call_ms = pace == QUICK ?
						      3.0 * (double)camera.limit_ms +
							      500 * v4l2t_priv->scale :
						      call_limit() + (double)camera.limit_ms });
	trial = *shared_trial;
	trial.hung = child.end == CHILD_HUNG && trial.broken == RULE_COUNT;
	trial.stuck = child.left_behind;
	trial.crashed = child.end == CHILD_CRASHED;
	trial.process = child.process;
	if (trial.hung)
		trial.broken = RULE_CALLS_RETURN;
	account = result_of(&unnamed, &child);
	if (result) {
		free_result(result);
		*result = account;
	} else {
		free_result(&account);
	}
	/* A mock that a fault has wedged is made anew, as a driver would be reloaded. */
	if (trial.broken != RULE_COUNT && v4l2t_priv_is_mock(v4l2t_priv->path) && !stop_signal())
		renew_mock();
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
