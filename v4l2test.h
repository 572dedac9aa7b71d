/* SPDX-License-Identifier: MIT */
/*
 * v4l2test.h: test how a V4L2 driver's read(), poll() and select() behave.
 *
 * Include this file first, in C11 or C++, and link libcheck. In exactly one file, define
 * V4L2T_IMPLEMENTATION before it. If v4l2test_mock.h is on the include path, that file gets the
 * mock driver too, as the devices "mock" and "mock:NAME".
 *
 *	V4L2T_CASE(idle_poll, V4L2T_NEEDS_STREAMING, "A stopped stream reports POLLERR.")
 *	{
 *		struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
 *
 *		v4l2t_request_buffers(dev);
 *		v4l2t_assert_revents(v4l2t_poll(dev, POLLIN, 0), POLLERR);
 *	}
 *
 * There are two kinds of function. A call (v4l2t_read, v4l2t_poll, ...) returns what the driver
 * said, with an error as a negative errno. A helper (v4l2t_open, v4l2t_start, ...) prepares a
 * state, and ends the case if it cannot. Handles, threads and memory are freed when a case ends.
 * It ends by longjmp(), so assert from its own thread only, and keep no C++ destructor waiting.
 *
 * Global state: the list of cases, and one session (the device, its facts, the call trace) in
 * memory that children share. Sleepers are interrupted with SIGUSR1. Times are in milliseconds.
 *
 * Every name that contains "priv" or "PRIV" is private, and may change in any release.
 */
#ifndef V4L2T_H
#define V4L2T_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include <check.h>
#include <linux/videodev2.h>

#ifndef MAP_ANONYMOUS
#error "Include v4l2test.h before any system header, or compile with -D_DEFAULT_SOURCE."
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define V4L2T_VERSION "1.0.0"

/* ---- Cases ---- */

/* What a case needs. On a device that lacks any of it, the case skips and says why. */
enum v4l2t_need {
	V4L2T_NEEDS_NOTHING = 0,
	V4L2T_NEEDS_CAPTURE = 1 << 0,
	V4L2T_NEEDS_OUTPUT = 1 << 1,
	V4L2T_NEEDS_M2M = 1 << 2,
	V4L2T_NEEDS_ONE_QUEUE = 1 << 3, /* not memory-to-memory: all handles share the queue */
	V4L2T_NEEDS_READ = 1 << 4,
	V4L2T_NEEDS_WRITE = 1 << 5,
	V4L2T_NEEDS_FILE_IO = 1 << 6, /* read() on capture, write() on output */
	V4L2T_NEEDS_STREAMING = 1 << 7,
	V4L2T_NEEDS_USERPTR = 1 << 8,
	V4L2T_NEEDS_DMABUF = 1 << 9,
	V4L2T_NEEDS_EVENTS = 1 << 10,
	V4L2T_NEEDS_SECOND_HANDLE = 1 << 11,
	V4L2T_NEEDS_FRAMES = 1 << 12,
	/* Faults from outside, for v4l2t_hook(). Such cases run last, in this order. */
	V4L2T_NEEDS_IO_ERROR = 1 << 13,
	V4L2T_NEEDS_START_ERROR = 1 << 14,
	V4L2T_NEEDS_SIGNAL_LOSS = 1 << 15,
	V4L2T_NEEDS_UNPLUG = 1 << 16,
};

/*
 * V4L2T_CASE(name, needs, rule[, often[, mainline]]) { body }
 *
 * Defines and registers a case. The name uses a-z, 0-9 and _. The rest are sentences: the rule,
 * the usual cause of a failure (or NULL), and where mainline Linux departs from the rule.
 */
#define V4L2T_CASE(name, needs, ...) V4L2T_PRIV_CASE(name, needs, __VA_ARGS__, NULL, NULL, NULL)

/* Runs every case on the device that the command line names. Returns the exit status. */
#ifdef V4L2T_PRIV_RUNNER /* set by v4l2test-runner.pc, whose library has the implementation */
#define v4l2t_main v4l2t_priv_command
#endif
int v4l2t_main(int argc, char **argv);
/* Every case, for a Check suite of your own. Check counts a skip as a pass. */
TCase *v4l2t_tcase(const char *device);

/* ---- Verdicts. A case that returns has passed. ---- */

/* Each of these takes a printf() format, and ends the case. */
#define v4l2t_fail(...) V4L2T_PRIV_END(V4L2T_PRIV_FAIL, __VA_ARGS__)
#define v4l2t_skip(...) V4L2T_PRIV_END(V4L2T_PRIV_SKIP, __VA_ARGS__)
#define v4l2t_broken(...) V4L2T_PRIV_END(V4L2T_PRIV_BROKEN, __VA_ARGS__)
/* This try cannot tell. The case starts over; if no try can tell, it is inconclusive. */
#define v4l2t_retry(...) V4L2T_PRIV_END(V4L2T_PRIV_RETRY, __VA_ARGS__)
/* A fault, unless a race caused it. The case starts over, and fails if every try ends so. */
#define v4l2t_suspect(...) V4L2T_PRIV_END(V4L2T_PRIV_SUSPECT, __VA_ARGS__)

#define V4L2T_PRIV_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#define V4L2T_PRIV_NORETURN __attribute__((noreturn))

/* Another case's rule is broken. Skips if a case has reported that already; fails if none has. */
V4L2T_PRIV_NORETURN V4L2T_PRIV_PRINTF(2) void v4l2t_blame(const char *name, const char *fmt, ...);
/* Skips if that case has failed: for a preparation that would then hang or mislead. */
void v4l2t_relies_on(const char *name);
/* From here on, trouble in a helper is this case's finding. The text starts its message. */
void v4l2t_judge(const char *situation);
/* These two let the case go on. */
V4L2T_PRIV_PRINTF(1) void v4l2t_note(const char *fmt, ...);
V4L2T_PRIV_PRINTF(1) void v4l2t_warn(const char *fmt, ...);

/* Fails, with a printf() message, unless the condition holds. */
#define v4l2t_assert(condition, ...) ((condition) ? (void)0 : v4l2t_fail(__VA_ARGS__))
/* The call must not give an error. */
#define v4l2t_assert_ok(call) V4L2T_PRIV_EXPECT(V4L2T_PRIV_SUCCESS, call, 0)
/* It must give this count, or this negative errno. */
#define v4l2t_assert_result(call, result) V4L2T_PRIV_EXPECT(V4L2T_PRIV_RESULT, call, result)
/* It must report exactly these poll flags. */
#define v4l2t_assert_revents(call, flags) V4L2T_PRIV_EXPECT(V4L2T_PRIV_REVENTS, call, flags)
/* It must report at least one of these poll flags. */
#define v4l2t_assert_any(call, flags) V4L2T_PRIV_EXPECT(V4L2T_PRIV_ANY, call, flags)

/* "EAGAIN" or "42", and "POLLIN|POLLERR". The text lasts for a few more of these calls. */
const char *v4l2t_result_name(long result);
const char *v4l2t_flag_names(long flags);

/* ---- The device ---- */

struct v4l2t_facts {
	struct v4l2_capability cap;
	struct v4l2_format format; /* its type is the buffer type under test; 0 for RDS */
	unsigned int has; /* the needs that the device meets */
	int ready; /* POLLIN|POLLRDNORM on capture, POLLOUT|POLLWRNORM on output */
	size_t frame_size; /* of the largest frame, over all planes */
	size_t least_size; /* of a whole frame without padding; 0 if any size is legal */
	bool byte_stream; /* no frames: MPEG, RDS */
	uint32_t control; /* one that sends events */
	double period_ms; /* measured once frames have come; until then, what G_PARM says */
	double first_frame_ms; /* the longest seen */
};

const struct v4l2t_facts *v4l2t_facts(void);
bool v4l2t_has(unsigned int needs);

struct v4l2t_buffer {
	uint8_t *data[VIDEO_MAX_PLANES];
	size_t length[VIDEO_MAX_PLANES];
	bool queued;
	int priv_dmabuf[VIDEO_MAX_PLANES];
};

struct v4l2t_frame {
	unsigned int index;
	size_t bytes; /* over all planes */
	uint32_t sequence, flags;
	double timestamp_ms;
	bool was_queued;
};

#define V4L2T_PRIV_MAX_BUFFERS 64

/* An open handle. Read its members, and leave the writing to the functions below. */
struct v4l2t_device {
	int fd;
	uint32_t type, memory;
	unsigned int count, queued; /* buffers: granted, and with the driver now */
	bool streaming;
	struct v4l2t_buffer buffers[V4L2T_PRIV_MAX_BUFFERS];
	struct v4l2t_frame frame; /* the last one dequeued */
	struct v4l2t_device *feed; /* memory-to-memory: the output queue, which helpers keep full */
	struct {
		int flags, epoll_fd;
		unsigned int planes, starts, frames;
		size_t plane_size[VIDEO_MAX_PLANES], input_offset;
		bool starved, ever_queued, watched;
		double started_ms, first_ms;
		uint8_t *scratch;
	} priv;
};

/* The flags are open()'s. The access mode is O_RDWR. */
struct v4l2t_device *v4l2t_open(int flags);
/* The same with the access mode taken from the flags. */
struct v4l2t_device *v4l2t_open_mode(int flags);
/* Unmaps and closes, and leaves it to the driver to stop the stream. */
void v4l2t_close(struct v4l2t_device *dev);
void v4l2t_set_nonblock(struct v4l2t_device *dev, bool nonblock);

/* ---- Calls. Each is traced, and gives an error as a negative errno. ---- */

enum v4l2t_op {
	V4L2T_READ,
	V4L2T_WRITE,
	V4L2T_POLL,
	V4L2T_SELECT,
	V4L2T_EPOLL,
	V4L2T_DQBUF,
	V4L2T_DQEVENT,
	V4L2T_PRIV_IOCTL,
	V4L2T_PRIV_OPEN,
	V4L2T_PRIV_CLOSE,
	V4L2T_PRIV_FCNTL,
	V4L2T_PRIV_MMAP,
	V4L2T_PRIV_EPOLL_CTL,
	V4L2T_PRIV_POLL_FDS,
	V4L2T_PRIV_SELECT_SETS,
};

long v4l2t_read(const struct v4l2t_device *dev, void *data, size_t count);
long v4l2t_write(const struct v4l2t_device *dev, const void *data, size_t count);
long v4l2t_ioctl(const struct v4l2t_device *dev, unsigned long request, void *arg);
/* Returns the flags reported, or 0 at the timeout. */
long v4l2t_poll(const struct v4l2t_device *dev, int events, int timeout_ms);
/*
 * The same through V4L2T_POLL, V4L2T_SELECT or V4L2T_EPOLL. For select(), POLLIN, POLLOUT and
 * POLLPRI stand for the three sets. For epoll, the events are those given to v4l2t_watch().
 */
long v4l2t_wait(const struct v4l2t_device *dev, enum v4l2t_op how, int events, int timeout_ms);
/* Adds the handle to an epoll set of its own, or changes its events there. 0 takes it out. */
long v4l2t_watch(struct v4l2t_device *dev, uint32_t events);
long v4l2t_poll_fds(struct pollfd *fds, size_t count, int timeout_ms);
long v4l2t_select_sets(int nfds, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout);
long v4l2t_qbuf(struct v4l2t_device *dev, unsigned int index);
/* Returns the buffer's index, and fills dev->frame. */
long v4l2t_dqbuf(struct v4l2t_device *dev);
/* One frame by the handle's own method: DQBUF if it has buffers, else read() or write(). */
long v4l2t_transfer(struct v4l2t_device *dev);
long v4l2t_subscribe(const struct v4l2t_device *dev, uint32_t type, uint32_t id, uint32_t flags);

/* What the last call of this thread, or the last sleeper that it finished, cost. */
struct v4l2t_cost {
	double ms, cpu_ms;
	bool slept;
};

struct v4l2t_cost v4l2t_last_cost(void);

/* ---- Helpers ---- */

void v4l2t_request_buffers(struct v4l2t_device *dev);
void v4l2t_request_memory(struct v4l2t_device *dev, enum v4l2_memory memory);
void v4l2t_queue(struct v4l2t_device *dev, unsigned int index);
/* Queues a buffer that the driver does not have. False if it has them all. */
bool v4l2t_queue_one(struct v4l2t_device *dev);
void v4l2t_queue_all(struct v4l2t_device *dev);
/* With no buffer queued, skips if the driver refuses to start. */
void v4l2t_stream_on(struct v4l2t_device *dev);
void v4l2t_stream_off(struct v4l2t_device *dev);
/* Requests buffers if there are none, queues them all, and starts the stream. */
void v4l2t_start(struct v4l2t_device *dev);
/* Waits for a frame, and returns v4l2t_transfer()'s result. A buffer stays dequeued. */
long v4l2t_next_frame(struct v4l2t_device *dev);
/* The same, but gives -EAGAIN after that time. */
long v4l2t_frame_within(struct v4l2t_device *dev, double ms);
/*
 * Leaves a running stream with nothing ready, by holding every buffer that the driver gives back.
 * If dev->queued is then above 0, the driver keeps those, and under load one may yet complete.
 */
void v4l2t_starve(struct v4l2t_device *dev);
/* Waits until poll() or select() reports a frame, queueing more buffers if need be. */
long v4l2t_await_ready(struct v4l2t_device *dev, enum v4l2t_op how);
/* Transfers frames until none is ready. False if they keep coming as fast as they are taken. */
bool v4l2t_drain(struct v4l2t_device *dev);
/* Takes whatever is ready, and then requires one new frame. */
void v4l2t_assert_flows(struct v4l2t_device *dev);
/* How many buffers QUERYBUF shows as done. Not every driver shows them. */
unsigned int v4l2t_count_done(const struct v4l2t_device *dev);
/* Causes the fault that one of the four hook needs stands for. */
void v4l2t_hook(enum v4l2t_need fault);
/* Has this ioctl made when the case ends, even if it crashes, to put a setting back. */
void v4l2t_restore_later(unsigned long request, const void *arg);
/* Zeroed whole pages. */
void *v4l2t_alloc(size_t size);

/* ---- Sleepers: calls that are expected to sleep, each on a thread of its own ---- */

struct v4l2t_sleeper;

/* Begins a blocking call without a timeout. The events are for poll() and select(). */
struct v4l2t_sleeper *v4l2t_spawn(struct v4l2t_device *dev, enum v4l2t_op op, int events);
struct v4l2t_sleeper *v4l2t_spawn_ioctl(struct v4l2t_device *dev, unsigned long request, void *arg);
/* Looks at the thread until it sleeps (true) or the call returns (false). */
bool v4l2t_asleep(struct v4l2t_sleeper *sleeper);
/* Spawns the call on a starved stream, and returns once it sleeps. */
struct v4l2t_sleeper *v4l2t_put_to_sleep(struct v4l2t_device *dev, enum v4l2t_op op);
/* False if it still sleeps after that time. */
bool v4l2t_returns(struct v4l2t_sleeper *sleeper, double ms);
/* Sends it a signal whose handler has these flags: 0 or SA_RESTART. */
void v4l2t_signal(struct v4l2t_sleeper *sleeper, int flags);
/* Sends it signals until it returns. False if it still sleeps after that time. */
bool v4l2t_interrupt(struct v4l2t_sleeper *sleeper, double ms);
/* Returns the call's result. Fails if the call sleeps on, although the cause should end it. */
long v4l2t_finish(struct v4l2t_sleeper *sleeper, const char *cause);

/* ---- Time ---- */

enum v4l2t_limit {
	V4L2T_LIMIT_WAKE, /* from a cause to the wake-up */
	V4L2T_LIMIT_FRAME, /* between two frames */
	V4L2T_LIMIT_START, /* from a start to the first frame */
};

double v4l2t_limit(enum v4l2t_limit which);
double v4l2t_now(void);
void v4l2t_nap(double ms);

/* A limit that does not run out while the whole machine stands still. Look at it twice a second. */
struct v4l2t_timer {
	double left_ms, priv_last_ms;
};

struct v4l2t_timer v4l2t_timer_for(double ms);
bool v4l2t_timer_running(struct v4l2t_timer *timer);

/* ---- Private: shared with the command, the mock and the project's own cases ---- */

#define V4L2T_PRIV_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define V4L2T_PRIV_ZERO(object) memset(&(object), 0, sizeof(object))
#define V4L2T_PRIV_HOOKS (0xfu * V4L2T_NEEDS_IO_ERROR)
#define V4L2T_PRIV_END(ending, ...) v4l2t_priv_end(ending, __FILE__, __LINE__, __VA_ARGS__)
#define V4L2T_PRIV_EXPECT(how, call, want) v4l2t_priv_expect(how, call, want, __FILE__, __LINE__)
/* clang-format off */
#define V4L2T_PRIV_NAME(name) { name, #name }
#define V4L2T_PRIV_CASE(name, needs, rule, often, mainline, ...) \
	static void v4l2t_priv_body_##name(void); \
	static void v4l2t_priv_test_##name(int iteration); \
	static struct v4l2t_priv_case v4l2t_priv_case_##name = { \
		{ #name, v4l2t_priv_test_##name, __FILE__, __LINE__ }, \
		v4l2t_priv_body_##name, needs, rule, often, mainline, NULL \
	}; \
	static void v4l2t_priv_test_##name(int iteration) \
	{ \
		(void)iteration; \
		v4l2t_priv_check(&v4l2t_priv_case_##name); \
	} \
	__attribute__((constructor)) static void v4l2t_priv_add_##name(void) \
	{ \
		v4l2t_priv_register(&v4l2t_priv_case_##name); \
	} \
	static void v4l2t_priv_body_##name(void)
/* clang-format on */

struct v4l2t_priv_case {
	TTest test;
	void (*body)(void);
	unsigned int needs;
	const char *rule, *often, *mainline;
	struct v4l2t_priv_case *next;
};

/* Every device call goes through one of these. The members behave as the system calls do. */
struct v4l2t_priv_backend {
	int (*open)(const char *path, int flags);
	int (*close)(int fd);
	ssize_t (*read)(int fd, void *data, size_t count);
	ssize_t (*write)(int fd, const void *data, size_t count);
	int (*ioctl)(int fd, unsigned long request, void *arg);
	void *(*map)(int fd, size_t length, uint32_t offset);
	int (*unmap)(void *data, size_t length);
	int (*poll)(struct pollfd *fds, nfds_t count, int timeout_ms);
	int (*select)(int nfds, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout);
	int (*epoll_ctl)(int epoll_fd, int op, int fd, struct epoll_event *event);
	int (*epoll_wait)(int epoll_fd, struct epoll_event *events, int count, int timeout_ms);
	bool (*inject)(enum v4l2t_need fault); /* the hooks, if they are built in */
};

enum v4l2t_priv_ending {
	V4L2T_PRIV_PASS,
	V4L2T_PRIV_WARN,
	V4L2T_PRIV_FAIL,
	V4L2T_PRIV_BROKEN,
	V4L2T_PRIV_SKIP,
	V4L2T_PRIV_UNTESTABLE, /* a skip for want of a signal, a pipeline or the like */
	V4L2T_PRIV_RETRY, /* as the last word: inconclusive */
	V4L2T_PRIV_SUSPECT,
};

enum v4l2t_priv_expectation {
	V4L2T_PRIV_SUCCESS,
	V4L2T_PRIV_RESULT,
	V4L2T_PRIV_REVENTS,
	V4L2T_PRIV_ANY,
};

struct v4l2t_priv_outcome {
	enum v4l2t_priv_ending ending;
	bool judged; /* the body is over, and what follows is tidying up */
	bool stalled;
	const char *file, *blamed;
	int line;
	unsigned int calls; /* the trace's length when the body ended */
	char message[1024];
};

struct v4l2t_priv_call {
	enum v4l2t_op op;
	int fd, timeout_ms;
	unsigned long what; /* the request, events or flags */
	void *data;
	size_t count;
	bool repeats; /* a sleeper makes it again until it gives an error */
	/* Filled in by the trace. */
	long result;
	double began_ms;
	struct v4l2t_cost cost;
	int thread, index;
	bool returned;
};

struct v4l2t_priv_exchange {
	struct v4l2_buffer buffer;
	struct v4l2_plane planes[VIDEO_MAX_PLANES];
};

struct v4l2t_priv_trace {
	unsigned int length;
	double began_ms;
	struct v4l2t_priv_call calls[1024];
};

struct v4l2t_priv_session {
	const struct v4l2t_priv_backend *backend;
	const char *path;
	/* The command's choices. */
	double scale;
	unsigned int buffers, frames, hooks, hook_commands;
	uint32_t type;
	const uint8_t *input; /* what a decoder is fed */
	size_t input_size;
	bool supervised, accompanied;
	void (*hook)(enum v4l2t_need fault);
	void (*configure)(struct v4l2t_device *dev); /* m2m formats last only as long as a handle */
	/* What has been learnt. */
	struct v4l2t_facts facts;
	bool probed, decoder, chunked_input, delivered, streamed, silent, untestable;
	uint32_t feed_type;
	double stated_period_ms;
	enum v4l2_memory memory; /* MMAP, unless the device lacks it */
	unsigned int period_samples, start_depth, starts, frames_seen, passed, skipped;
	char no_io[256], no_frames[512];
	/* What holds for one round of the cases. */
	struct {
		struct {
			const char *name, *by;
		} reported[256];
		unsigned int reports, prompt_wakes;
		bool child_sleeps;
		uint64_t memo[4][28 * 1024]; /* recordings that several cases watch */
	} round;
	struct {
		unsigned long request;
		uint64_t arg[32];
	} undo[32];
	unsigned int undo_count, progress;
	const char *running;
	pid_t hook_group;
	uint64_t inode; /* of the node when it was probed, or 0 */
	struct v4l2t_priv_outcome outcome;
	struct v4l2t_priv_trace trace;
};

extern struct v4l2t_priv_session *v4l2t_priv;
extern struct v4l2t_priv_case *v4l2t_priv_cases;
/* While it is set, calls that move no data leave the trace once they have returned. */
extern __thread bool v4l2t_priv_quiet;
extern const struct v4l2t_priv_backend v4l2t_priv_system;
/* Set by the mock. It makes a new device, or gives NULL for a name that it lacks. */
extern const struct v4l2t_priv_backend *(*v4l2t_priv_make_mock)(const char *names);

void v4l2t_priv_register(struct v4l2t_priv_case *added);
void v4l2t_priv_check(const struct v4l2t_priv_case *test);
V4L2T_PRIV_NORETURN V4L2T_PRIV_PRINTF(4) void v4l2t_priv_end(enum v4l2t_priv_ending ending,
							     const char *file, int line,
							     const char *fmt, ...);
void v4l2t_priv_expect(enum v4l2t_priv_expectation how, long got, long want, const char *file,
		       int line);
bool v4l2t_priv_is_mock(const char *path);
struct v4l2t_priv_session *v4l2t_priv_new_session(const char *path);
void v4l2t_priv_run(void (*body)(void));
void v4l2t_priv_probe(void);
void v4l2t_priv_undo(unsigned int keep);
const char *v4l2t_priv_why_not(unsigned int needs);
const char *v4l2t_priv_reporter(const char *name);
long v4l2t_priv_do(struct v4l2t_priv_call call);
struct v4l2t_priv_call v4l2t_priv_call_on(int fd, enum v4l2t_op op, unsigned long what, void *data,
					  size_t count);
const char *v4l2t_priv_call_name(const struct v4l2t_priv_call *call);
const char *v4l2t_priv_call_text(const struct v4l2t_priv_call *call);
const char *v4l2t_priv_proc(int thread, const char *file);
const char *v4l2t_priv_place(int thread);
bool v4l2t_priv_thread_sleeps(int thread);
struct v4l2t_sleeper *v4l2t_priv_spawn_call(struct v4l2t_device *dev, struct v4l2t_priv_call call);
void v4l2t_priv_check_path(void);
struct v4l2t_priv_call v4l2t_priv_ioctl_call(int fd, unsigned long request, void *arg);
void v4l2t_priv_start_few(struct v4l2t_device *dev);
struct v4l2_buffer *v4l2t_priv_fill(struct v4l2t_device *dev, unsigned int index,
				    struct v4l2t_priv_exchange *exchange);
bool v4l2t_priv_no_signal(const struct v4l2t_device *dev);
void v4l2t_priv_count_frame(struct v4l2t_device *dev);
double v4l2t_priv_patience(const struct v4l2t_device *dev);
void v4l2t_priv_clear_environment(void);
long v4l2t_priv_reqbufs(const struct v4l2t_device *dev, uint32_t memory, unsigned int count);
long v4l2t_priv_glance(const struct v4l2t_device *dev);
void v4l2t_priv_refill(struct v4l2t_device *dev);
V4L2T_PRIV_NORETURN void v4l2t_priv_stalled(const struct v4l2t_device *dev, double ms);
V4L2T_PRIV_PRINTF(1) const char *v4l2t_priv_text(const char *fmt, ...);

/* A moment in a recording that a case may want to show. */
struct v4l2t_priv_mark {
	bool seen;
	unsigned int frame, calls;
	long value, other;
};

static inline void v4l2t_priv_set_mark(struct v4l2t_priv_mark *mark, unsigned int frame, long value,
				       long other)
{
	const struct v4l2t_priv_mark now = { true, frame + 1, v4l2t_priv->trace.length, value,
					     other };

	if (!mark->seen)
		*mark = now;
}

/* Makes the recording's calls up to that point the ones that a failure shows. */
static inline void v4l2t_priv_rewind(const struct v4l2t_priv_trace *trace, unsigned int calls)
{
	if (!trace->length) /* the recording was cut short */
		return;
	v4l2t_priv->trace = *trace;
	v4l2t_priv->trace.length =
		trace->length - calls < V4L2T_PRIV_COUNT(trace->calls) - 64 ? calls : 0;
}

static inline double v4l2t_priv_max(double a, double b)
{
	return a > b ? a : b;
}

static inline double v4l2t_priv_min(double a, double b)
{
	return a < b ? a : b;
}

#ifdef __cplusplus
}
#endif
#endif /* V4L2T_H */

#if defined(V4L2T_IMPLEMENTATION) && !defined(V4L2T_PRIV_RUNNER) && !defined(V4L2T_PRIV_IMPLEMENTED)
#define V4L2T_PRIV_IMPLEMENTED

#define V4L2T_PRIV_TRIES 5
#define V4L2T_PRIV_V4L2_MAJOR 81
#define V4L2T_PRIV_RUSAGE_THREAD 1
#define V4L2T_PRIV_GIVE_UP(...) v4l2t_priv_end(V4L2T_PRIV_UNTESTABLE, NULL, 0, __VA_ARGS__)
/* NOLINTBEGIN(bugprone-macro-parentheses): one argument is a type, and one is declared. */
#define V4L2T_PRIV_FOR_EACH(type, item, list)                        \
	for (type *item = (type *)v4l2t_priv_next(list, NULL); item; \
	     item = (type *)v4l2t_priv_next(list, item))
/* NOLINTEND(bugprone-macro-parentheses) */

struct v4l2t_priv_name {
	unsigned long value;
	const char *name;
};

struct v4l2t_priv_sets {
	fd_set *in, *out, *except;
	struct timeval *timeout;
};

struct v4l2t_sleeper {
	struct v4l2t_device *dev;
	struct v4l2t_priv_call call, answered;
	struct v4l2t_priv_exchange exchange;
	struct v4l2_event event;
	pthread_t thread;
	int id;
	bool returned, joined;
};

enum v4l2t_priv_kind {
	V4L2T_PRIV_MEMORY,
	V4L2T_PRIV_DEVICE,
	V4L2T_PRIV_SLEEPER,
};

/* What belongs to the process that runs a case. */
static struct {
	jmp_buf escape;
	pid_t process;
	const char *situation;
	bool dqbuf_gave_eio, signal_lost;
	unsigned int owned_count;
	struct {
		enum v4l2t_priv_kind kind;
		void *data;
		size_t size;
	} owned[512];
} v4l2t_priv_local;

static __thread struct v4l2t_priv_call v4l2t_priv_last;
__thread bool v4l2t_priv_quiet;

struct v4l2t_priv_session *v4l2t_priv;
struct v4l2t_priv_case *v4l2t_priv_cases;
const struct v4l2t_priv_backend *(*v4l2t_priv_make_mock)(const char *names);

/* ---- Names ---- */

const char *v4l2t_priv_text(const char *fmt, ...)
{
	static __thread char texts[32][512];
	static __thread unsigned int turn;
	char *text = texts[turn++ % V4L2T_PRIV_COUNT(texts)];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(texts[0]), fmt, args);
	va_end(args);
	return text;
}

const char *v4l2t_result_name(long result)
{
	static const struct v4l2t_priv_name errors[] = {
		V4L2T_PRIV_NAME(EPERM),	    V4L2T_PRIV_NAME(ENOENT), V4L2T_PRIV_NAME(EINTR),
		V4L2T_PRIV_NAME(EIO),	    V4L2T_PRIV_NAME(ENXIO),  V4L2T_PRIV_NAME(EBADF),
		V4L2T_PRIV_NAME(EAGAIN),    V4L2T_PRIV_NAME(ENOMEM), V4L2T_PRIV_NAME(EACCES),
		V4L2T_PRIV_NAME(EFAULT),    V4L2T_PRIV_NAME(EBUSY),  V4L2T_PRIV_NAME(ENODEV),
		V4L2T_PRIV_NAME(EINVAL),    V4L2T_PRIV_NAME(ENOTTY), V4L2T_PRIV_NAME(ENOSPC),
		V4L2T_PRIV_NAME(EPIPE),	    V4L2T_PRIV_NAME(ERANGE), V4L2T_PRIV_NAME(ENOLCK),
		V4L2T_PRIV_NAME(ENOSYS),    V4L2T_PRIV_NAME(EBADR),  V4L2T_PRIV_NAME(ENODATA),
		V4L2T_PRIV_NAME(ENOLINK),   V4L2T_PRIV_NAME(EPROTO), V4L2T_PRIV_NAME(ENOBUFS),
		V4L2T_PRIV_NAME(ETIMEDOUT), V4L2T_PRIV_NAME(ETIME),  V4L2T_PRIV_NAME(ENOTSUP),
	};

	if (result >= 0)
		return v4l2t_priv_text("%ld", result);
	for (size_t i = 0; i < V4L2T_PRIV_COUNT(errors); i++)
		if (errors[i].value == (unsigned long)-result)
			return errors[i].name;
	return v4l2t_priv_text("errno %ld", -result);
}

const char *v4l2t_flag_names(long flags)
{
	static const struct v4l2t_priv_name known[] = {
		V4L2T_PRIV_NAME(POLLIN),     V4L2T_PRIV_NAME(POLLRDNORM),
		V4L2T_PRIV_NAME(POLLOUT),    V4L2T_PRIV_NAME(POLLWRNORM),
		V4L2T_PRIV_NAME(POLLPRI),    V4L2T_PRIV_NAME(POLLERR),
		V4L2T_PRIV_NAME(POLLHUP),    V4L2T_PRIV_NAME(POLLNVAL),
		V4L2T_PRIV_NAME(POLLRDBAND), V4L2T_PRIV_NAME(POLLWRBAND),
	};
	const char *names = "";

	if (flags <= 0)
		return v4l2t_result_name(flags);
	for (size_t i = 0; i < V4L2T_PRIV_COUNT(known); i++)
		if (flags & known[i].value)
			names = v4l2t_priv_text("%s%s%s", names, *names ? "|" : "", known[i].name);
	return names;
}

const char *v4l2t_priv_call_name(const struct v4l2t_priv_call *call)
{
	static const char *const ops[] = {
		"read()",	  "write()", "poll()",	"select()", "epoll_wait()", "VIDIOC_DQBUF",
		"VIDIOC_DQEVENT", "",	     "open()",	"close()",  "fcntl()",	    "mmap()",
		"epoll_ctl()",	  "poll()",  "select()"
	};
	static const struct v4l2t_priv_name requests[] = {
		V4L2T_PRIV_NAME(VIDIOC_QUERYCAP),	 V4L2T_PRIV_NAME(VIDIOC_G_FMT),
		V4L2T_PRIV_NAME(VIDIOC_S_FMT),		 V4L2T_PRIV_NAME(VIDIOC_REQBUFS),
		V4L2T_PRIV_NAME(VIDIOC_QUERYBUF),	 V4L2T_PRIV_NAME(VIDIOC_QBUF),
		V4L2T_PRIV_NAME(VIDIOC_EXPBUF),		 V4L2T_PRIV_NAME(VIDIOC_STREAMON),
		V4L2T_PRIV_NAME(VIDIOC_STREAMOFF),	 V4L2T_PRIV_NAME(VIDIOC_G_PARM),
		V4L2T_PRIV_NAME(VIDIOC_S_PARM),		 V4L2T_PRIV_NAME(VIDIOC_G_CTRL),
		V4L2T_PRIV_NAME(VIDIOC_S_CTRL),		 V4L2T_PRIV_NAME(VIDIOC_QUERYCTRL),
		V4L2T_PRIV_NAME(VIDIOC_G_INPUT),	 V4L2T_PRIV_NAME(VIDIOC_S_INPUT),
		V4L2T_PRIV_NAME(VIDIOC_ENUMINPUT),	 V4L2T_PRIV_NAME(VIDIOC_ENUM_FMT),
		V4L2T_PRIV_NAME(VIDIOC_SUBSCRIBE_EVENT), V4L2T_PRIV_NAME(VIDIOC_UNSUBSCRIBE_EVENT),
		V4L2T_PRIV_NAME(VIDIOC_ENCODER_CMD),	 V4L2T_PRIV_NAME(VIDIOC_DECODER_CMD),
	};

	if (call->op != V4L2T_PRIV_IOCTL)
		return ops[call->op];
	for (size_t i = 0; i < V4L2T_PRIV_COUNT(requests); i++)
		if (requests[i].value == call->what)
			return requests[i].name;
	return v4l2t_priv_text("ioctl(%#lx)", call->what);
}

const char *v4l2t_priv_call_text(const struct v4l2t_priv_call *call)
{
	const bool waits = call->op == V4L2T_POLL || call->op == V4L2T_SELECT;
	const char *name = v4l2t_priv_call_name(call), *result = v4l2t_result_name(call->result);
	const char *args = call->fd < 0 ? "" : v4l2t_priv_text("fd %d", call->fd);

	if (call->op == V4L2T_READ || call->op == V4L2T_WRITE)
		args = v4l2t_priv_text("%s, %zu bytes", args, call->count);
	else if (waits || call->op == V4L2T_PRIV_EPOLL_CTL)
		args = v4l2t_priv_text("%s, %s%s", args, v4l2t_flag_names(call->what & 0xffff),
				       call->what & EPOLLET ? "|EPOLLET" : "");
	else if (call->op == V4L2T_PRIV_OPEN || call->op == V4L2T_PRIV_FCNTL)
		args = v4l2t_priv_text("%s%s%s", args, *args ? ", " : "",
				       call->what & O_NONBLOCK ? "O_NONBLOCK" : "blocking");
	else if (call->index >= 0)
		args = v4l2t_priv_text("%s, %s %d", args,
				       call->what == VIDIOC_REQBUFS ? "count" : "buffer",
				       call->index);
	if (waits || call->op == V4L2T_EPOLL) {
		args = call->timeout_ms < 0 ? v4l2t_priv_text("%s, no timeout", args) :
					      v4l2t_priv_text("%s, %d ms", args, call->timeout_ms);
		result = v4l2t_flag_names(call->result);
	}
	name = v4l2t_priv_text("%.*s(%s)", (int)strcspn(name, "("), name, args);
	if (!call->returned)
		return v4l2t_priv_text("%s has not returned", name);
	return v4l2t_priv_text("%s = %s%s", name, call->result < 0 ? "-1 " : "", result);
}

/* ---- Verdicts ---- */

/* The case that has reported this rule. A case judges its own rule, whoever else has. */
const char *v4l2t_priv_reporter(const char *name)
{
	for (unsigned int i = 0;
	     i < v4l2t_priv->round.reports && strcmp(name, v4l2t_priv->running) != 0; i++)
		if (!strcmp(v4l2t_priv->round.reported[i].name, name))
			return v4l2t_priv->round.reported[i].by;
	return NULL;
}

static void v4l2t_priv_report(const char *name, const char *by)
{
	const unsigned int at = v4l2t_priv->round.reports;

	if (at == V4L2T_PRIV_COUNT(v4l2t_priv->round.reported))
		return;
	v4l2t_priv->round.reported[at].name = name;
	v4l2t_priv->round.reported[at].by = by;
	v4l2t_priv->round.reports++;
}

void v4l2t_priv_end(enum v4l2t_priv_ending ending, const char *file, int line, const char *fmt, ...)
{
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	const bool decided = outcome->judged && outcome->ending == V4L2T_PRIV_FAIL;
	va_list args;

	if (!decided) {
		va_start(args, fmt);
		vsnprintf(outcome->message, sizeof(outcome->message), fmt, args);
		va_end(args);
		outcome->ending = ending;
		outcome->file = file;
		outcome->line = line;
		outcome->calls = v4l2t_priv->trace.length;
	}
	v4l2t_priv_quiet = false;
	/* A process that the case forked leaves its verdict for the case to find. */
	if (getpid() != v4l2t_priv_local.process)
		_exit(1);
	longjmp(v4l2t_priv_local.escape, 1);
}

void v4l2t_blame(const char *name, const char *fmt, ...)
{
	const char *reporter = v4l2t_priv_reporter(name), *situation = v4l2t_priv_local.situation;
	char problem[768];
	va_list args;

	va_start(args, fmt);
	vsnprintf(problem, sizeof(problem), fmt, args);
	va_end(args);
	if (reporter)
		v4l2t_skip("see %s: %s", reporter, problem);
	if (situation)
		v4l2t_priv_end(V4L2T_PRIV_FAIL, NULL, 0, "%s: %s", situation, problem);
	v4l2t_priv->outcome.blamed = name;
	v4l2t_priv_end(V4L2T_PRIV_FAIL, NULL, 0, "%s", problem);
}

void v4l2t_relies_on(const char *name)
{
	if (v4l2t_priv_reporter(name))
		v4l2t_skip("see %s: this case needs that rule to hold", v4l2t_priv_reporter(name));
}

void v4l2t_judge(const char *situation)
{
	v4l2t_priv_local.situation = situation;
}

static void v4l2t_priv_remark(const char *fmt, va_list args)
{
	char *message = v4l2t_priv->outcome.message, text[512];
	const size_t used = strlen(message);

	vsnprintf(text, sizeof(text), fmt, args);
	if (!strstr(message, text))
		snprintf(message + used, sizeof(v4l2t_priv->outcome.message) - used, "%s%s",
			 used ? " " : "", text);
}

void v4l2t_note(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	v4l2t_priv_remark(fmt, args);
	va_end(args);
}

void v4l2t_warn(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	v4l2t_priv_remark(fmt, args);
	va_end(args);
	v4l2t_priv->outcome.ending = V4L2T_PRIV_WARN;
}

void v4l2t_priv_expect(enum v4l2t_priv_expectation how, long got, long want, const char *file,
		       int line)
{
	const bool flags = how == V4L2T_PRIV_REVENTS || how == V4L2T_PRIV_ANY;
	const char *(*const name)(long) = flags ? v4l2t_flag_names : v4l2t_result_name;

	if (how == V4L2T_PRIV_SUCCESS ? got >= 0 :
	    how == V4L2T_PRIV_ANY     ? got > 0 && (got & want) :
					got == want)
		return;
	v4l2t_priv_end(V4L2T_PRIV_FAIL, file, line, "Expected %s to %s, but it gave %s.",
		       v4l2t_priv_call_name(&v4l2t_priv_last),
		       how == V4L2T_PRIV_SUCCESS ? "succeed" :
						   v4l2t_priv_text("give %s", name(want)),
		       name(got));
}

/* ---- Time and memory ---- */

static double v4l2t_priv_clock(clockid_t clock)
{
	struct timespec now = { 0, 0 };

	clock_gettime(clock, &now);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

double v4l2t_now(void)
{
	return v4l2t_priv_clock(CLOCK_MONOTONIC);
}

static void v4l2t_priv_sleep(double ms)
{
	const struct timespec span = { 0, (long)(v4l2t_priv_min(ms, 500) * 1e6) };

	nanosleep(&span, NULL);
}

void v4l2t_nap(double ms)
{
	struct v4l2t_timer timer = v4l2t_timer_for(ms);

	while (v4l2t_timer_running(&timer))
		v4l2t_priv_sleep(timer.left_ms);
}

struct v4l2t_timer v4l2t_timer_for(double ms)
{
	const struct v4l2t_timer timer = { ms, v4l2t_now() };

	return timer;
}

bool v4l2t_timer_running(struct v4l2t_timer *timer)
{
	const double now = v4l2t_now();

	timer->left_ms -= v4l2t_priv_min(now - timer->priv_last_ms, 600);
	timer->priv_last_ms = now;
	__atomic_add_fetch(&v4l2t_priv->progress, 1, __ATOMIC_RELAXED);
	return timer->left_ms > 0;
}

double v4l2t_limit(enum v4l2t_limit which)
{
	const struct v4l2t_facts *facts = &v4l2t_priv->facts;
	const double usual = 10 * facts->period_ms + 3 * facts->first_frame_ms;

	if (which == V4L2T_LIMIT_WAKE)
		return v4l2t_priv->scale * v4l2t_priv_max(2000, 2 * facts->period_ms);
	if (which == V4L2T_LIMIT_FRAME && v4l2t_priv->period_samples)
		return v4l2t_priv->scale * v4l2t_priv_max(5000, usual);
	return v4l2t_priv->scale * (10000 + usual);
}

static void *v4l2t_priv_own(enum v4l2t_priv_kind kind, size_t size)
{
	const unsigned int at = v4l2t_priv_local.owned_count;
	void *data;

	if (at == V4L2T_PRIV_COUNT(v4l2t_priv_local.owned))
		v4l2t_broken("The case holds too many handles, sleepers and allocations.");
	data = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (data == MAP_FAILED)
		v4l2t_broken("Cannot allocate %zu bytes: %s.", size, strerror(errno));
	v4l2t_priv_local.owned[at].kind = kind;
	v4l2t_priv_local.owned[at].data = data;
	v4l2t_priv_local.owned[at].size = size;
	v4l2t_priv_local.owned_count++;
	return data;
}

static void *v4l2t_priv_next(enum v4l2t_priv_kind kind, const void *after)
{
	for (unsigned int i = 0; i < v4l2t_priv_local.owned_count; i++) {
		if (!after && v4l2t_priv_local.owned[i].kind == kind)
			return v4l2t_priv_local.owned[i].data;
		if (v4l2t_priv_local.owned[i].data == after)
			after = NULL;
	}
	return NULL;
}

void *v4l2t_alloc(size_t size)
{
	return v4l2t_priv_own(V4L2T_PRIV_MEMORY, size ? size : 1);
}

/* ---- The backend table and the trace ---- */

static int v4l2t_priv_system_open(const char *path, int flags)
{
	return open(path, flags | O_CLOEXEC | O_NOCTTY);
}

static int v4l2t_priv_system_ioctl(int fd, unsigned long request, void *arg)
{
	return ioctl(fd, request, arg);
}

static void *v4l2t_priv_system_map(int fd, size_t length, uint32_t offset)
{
	return mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
}

const struct v4l2t_priv_backend v4l2t_priv_system = {
	v4l2t_priv_system_open,
	close,
	read,
	write,
	v4l2t_priv_system_ioctl,
	v4l2t_priv_system_map,
	munmap,
	poll,
	select,
	epoll_ctl,
	epoll_wait,
	NULL,
};

static long v4l2t_priv_select_one(const struct v4l2t_priv_call *call)
{
	static const int asked[] = { POLLIN, POLLOUT, POLLPRI };
	struct timeval timeout = { call->timeout_ms / 1000, call->timeout_ms % 1000 * 1000L };
	fd_set sets[3];
	long flags = 0;

	for (int i = 0; i < 3; i++) {
		FD_ZERO(&sets[i]);
		if (call->what & asked[i])
			FD_SET(call->fd, &sets[i]);
	}
	if (v4l2t_priv->backend->select(call->fd + 1, &sets[0], &sets[1], &sets[2],
					call->timeout_ms < 0 ? NULL : &timeout) < 0)
		return -1;
	for (int i = 0; i < 3; i++)
		flags |= FD_ISSET(call->fd, &sets[i]) ? asked[i] : 0;
	return flags;
}

/* For epoll, call->count is the set's descriptor. */
static long v4l2t_priv_dispatch(const struct v4l2t_priv_call *call)
{
	const struct v4l2t_priv_backend *backend = v4l2t_priv->backend;
	const struct v4l2t_priv_sets *sets = (const struct v4l2t_priv_sets *)call->data;
	struct pollfd entry = { call->fd, (short)call->what, 0 };
	struct epoll_event event = { (uint32_t)call->what, { NULL } };
	int count;

	switch (call->op) {
	case V4L2T_READ:
		return backend->read(call->fd, call->data, call->count);
	case V4L2T_WRITE:
		return backend->write(call->fd, call->data, call->count);
	case V4L2T_POLL:
		return backend->poll(&entry, 1, call->timeout_ms) < 0 ? -1 : entry.revents;
	case V4L2T_SELECT:
		return v4l2t_priv_select_one(call);
	case V4L2T_EPOLL:
		count = backend->epoll_wait((int)call->count, &event, 1, call->timeout_ms);
		return count > 0 ? (long)event.events : count;
	case V4L2T_PRIV_OPEN:
		return backend->open(v4l2t_priv->path, (int)call->what);
	case V4L2T_PRIV_CLOSE:
		return backend->close(call->fd);
	case V4L2T_PRIV_FCNTL:
		return fcntl(call->fd, F_SETFL, (int)call->what);
	case V4L2T_PRIV_MMAP:
		*(void **)call->data = backend->map(call->fd, call->count, (uint32_t)call->what);
		return *(void **)call->data == MAP_FAILED ? -1 : 0;
	case V4L2T_PRIV_EPOLL_CTL:
		return backend->epoll_ctl((int)call->count, *(int *)call->data, call->fd, &event);
	case V4L2T_PRIV_POLL_FDS:
		return backend->poll((struct pollfd *)call->data, call->count, call->timeout_ms);
	case V4L2T_PRIV_SELECT_SETS:
		return backend->select((int)call->what, sets->in, sets->out, sets->except,
				       sets->timeout);
	default:
		return backend->ioctl(call->fd, call->what, call->data);
	}
}

struct v4l2t_priv_call v4l2t_priv_call_on(int fd, enum v4l2t_op op, unsigned long what, void *data,
					  size_t count)
{
	struct v4l2t_priv_call call;

	V4L2T_PRIV_ZERO(call);
	call.op = op;
	call.fd = fd;
	call.what = what;
	call.data = data;
	call.count = count;
	call.index = -1;
	return call;
}

/* The entry is written before the call, so that the supervisor can name one that hangs. */
long v4l2t_priv_do(struct v4l2t_priv_call call)
{
	struct v4l2t_priv_trace *trace = &v4l2t_priv->trace;
	const unsigned int at = __atomic_fetch_add(&trace->length, 1, __ATOMIC_SEQ_CST);
	struct v4l2t_priv_call *entry = &trace->calls[at % V4L2T_PRIV_COUNT(trace->calls)];
	const bool moves_data =
		call.op == V4L2T_READ || call.op == V4L2T_WRITE || call.op == V4L2T_DQBUF;
	const double cpu_ms = v4l2t_priv_clock(CLOCK_THREAD_CPUTIME_ID);
	unsigned int length = at + 1;
	struct rusage before, after;

	call.thread = (int)syscall(SYS_gettid);
	call.began_ms = v4l2t_now();
	*entry = call;
	getrusage(V4L2T_PRIV_RUSAGE_THREAD, &before);
	call.result = v4l2t_priv_dispatch(&call);
	if (call.result < 0)
		call.result = -errno;
	getrusage(V4L2T_PRIV_RUSAGE_THREAD, &after);
	call.cost.ms = v4l2t_now() - call.began_ms;
	call.cost.cpu_ms = v4l2t_priv_clock(CLOCK_THREAD_CPUTIME_ID) - cpu_ms;
	call.cost.slept = after.ru_nvcsw != before.ru_nvcsw;
	call.returned = true;
	if (call.op == V4L2T_DQBUF && !call.result)
		call.index = (int)((const struct v4l2_buffer *)call.data)->index;
	if (trace->length - at <= V4L2T_PRIV_COUNT(trace->calls))
		*entry = call;
	v4l2t_priv_last = call;
	if (v4l2t_priv_quiet && (!moves_data || call.result == -EAGAIN))
		__atomic_compare_exchange_n(&trace->length, &length, at, false, __ATOMIC_SEQ_CST,
					    __ATOMIC_SEQ_CST);
	__atomic_add_fetch(&v4l2t_priv->progress, 1, __ATOMIC_RELAXED);
	return call.result;
}

struct v4l2t_cost v4l2t_last_cost(void)
{
	return v4l2t_priv_last.cost;
}

/* ---- Calls ---- */

long v4l2t_read(const struct v4l2t_device *dev, void *data, size_t count)
{
	return v4l2t_priv_do(v4l2t_priv_call_on(dev->fd, V4L2T_READ, 0, data, count));
}

long v4l2t_write(const struct v4l2t_device *dev, const void *data, size_t count)
{
	return v4l2t_priv_do(v4l2t_priv_call_on(dev->fd, V4L2T_WRITE, 0, (void *)data, count));
}

struct v4l2t_priv_call v4l2t_priv_ioctl_call(int fd, unsigned long request, void *arg)
{
	return v4l2t_priv_call_on(fd,
				  request == VIDIOC_DQBUF   ? V4L2T_DQBUF :
				  request == VIDIOC_DQEVENT ? V4L2T_DQEVENT :
							      V4L2T_PRIV_IOCTL,
				  request, arg, 0);
}

long v4l2t_ioctl(const struct v4l2t_device *dev, unsigned long request, void *arg)
{
	return v4l2t_priv_do(v4l2t_priv_ioctl_call(dev->fd, request, arg));
}

long v4l2t_wait(const struct v4l2t_device *dev, enum v4l2t_op how, int events, int timeout_ms)
{
	struct v4l2t_priv_call call =
		v4l2t_priv_call_on(dev->fd, how, events, NULL, dev->priv.epoll_fd);

	call.timeout_ms = timeout_ms;
	return v4l2t_priv_do(call);
}

long v4l2t_poll(const struct v4l2t_device *dev, int events, int timeout_ms)
{
	return v4l2t_wait(dev, V4L2T_POLL, events, timeout_ms);
}

/* Whether a frame is reported, from a look that stays out of the trace. */
long v4l2t_priv_glance(const struct v4l2t_device *dev)
{
	long flags;

	v4l2t_priv_quiet = true;
	flags = v4l2t_poll(dev, v4l2t_priv->facts.ready, 0);
	v4l2t_priv_quiet = false;
	return flags > 0 ? flags & v4l2t_priv->facts.ready : 0;
}

long v4l2t_watch(struct v4l2t_device *dev, uint32_t events)
{
	int op = !events ? EPOLL_CTL_DEL : dev->priv.watched ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

	dev->priv.watched = events;
	if (dev->priv.epoll_fd < 0)
		dev->priv.epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	if (dev->priv.epoll_fd < 0)
		v4l2t_skip("no epoll on this system: %s", strerror(errno));
	return v4l2t_priv_do(
		v4l2t_priv_call_on(dev->fd, V4L2T_PRIV_EPOLL_CTL, events, &op, dev->priv.epoll_fd));
}

long v4l2t_poll_fds(struct pollfd *fds, size_t count, int timeout_ms)
{
	struct v4l2t_priv_call call = v4l2t_priv_call_on(-1, V4L2T_PRIV_POLL_FDS, 0, fds, count);

	call.timeout_ms = timeout_ms;
	return v4l2t_priv_do(call);
}

long v4l2t_select_sets(int nfds, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout)
{
	struct v4l2t_priv_sets sets = { in, out, except, timeout };

	return v4l2t_priv_do(v4l2t_priv_call_on(-1, V4L2T_PRIV_SELECT_SETS, nfds, &sets, 0));
}

long v4l2t_subscribe(const struct v4l2t_device *dev, uint32_t type, uint32_t id, uint32_t flags)
{
	struct v4l2_event_subscription subscription = { type, id, flags, { 0 } };

	return v4l2t_ioctl(dev, VIDIOC_SUBSCRIBE_EVENT, &subscription);
}

long v4l2t_priv_reqbufs(const struct v4l2t_device *dev, uint32_t memory, unsigned int count)
{
	struct v4l2_requestbuffers request;
	struct v4l2t_priv_call call = v4l2t_priv_ioctl_call(dev->fd, VIDIOC_REQBUFS, &request);
	long result;

	V4L2T_PRIV_ZERO(request);
	request.type = dev->type;
	request.memory = memory;
	request.count = count;
	call.index = (int)count;
	result = v4l2t_priv_do(call);
	return result < 0 ? result : (long)request.count;
}

static struct v4l2_buffer *v4l2t_priv_describe(const struct v4l2t_device *dev, unsigned int index,
					       struct v4l2t_priv_exchange *exchange)
{
	V4L2T_PRIV_ZERO(*exchange);
	exchange->buffer.type = dev->type;
	exchange->buffer.memory = dev->memory;
	exchange->buffer.index = index;
	if (V4L2_TYPE_IS_MULTIPLANAR(dev->type)) {
		exchange->buffer.m.planes = exchange->planes;
		exchange->buffer.length = VIDEO_MAX_PLANES;
	}
	return &exchange->buffer;
}

/* Puts the next piece of a decoder's input into a buffer. The file repeats without end. */
static size_t v4l2t_priv_load(struct v4l2t_device *feed, const struct v4l2t_buffer *buffer)
{
	const size_t offset = feed->priv.input_offset, left = v4l2t_priv->input_size - offset;
	const size_t size = left < buffer->length[0] ? left : buffer->length[0];

	if (size < left && !v4l2t_priv->chunked_input)
		V4L2T_PRIV_GIVE_UP(
			"this decoder takes one coded frame a buffer, and the input file is larger "
			"than a buffer (%zu bytes): give it one key frame",
			size);
	memcpy(buffer->data[0], v4l2t_priv->input + offset, size);
	feed->priv.input_offset = (offset + size) % v4l2t_priv->input_size;
	return size;
}

/* The argument of a VIDIOC_QBUF. */
struct v4l2_buffer *v4l2t_priv_fill(struct v4l2t_device *dev, unsigned int index,
				    struct v4l2t_priv_exchange *exchange)
{
	const struct v4l2t_buffer *ours = &dev->buffers[index % V4L2T_PRIV_MAX_BUFFERS];
	struct v4l2_buffer *buffer = v4l2t_priv_describe(dev, index, exchange);

	for (unsigned int i = 0; i < dev->priv.planes; i++) {
		struct v4l2_plane *plane = &exchange->planes[i];

		plane->length = (uint32_t)ours->length[i];
		if (V4L2_TYPE_IS_OUTPUT(dev->type))
			plane->bytesused = (uint32_t)(v4l2t_priv->decoder && v4l2t_priv->input ?
							      v4l2t_priv_load(dev, ours) :
							      dev->priv.plane_size[i]);
		if (dev->memory == V4L2_MEMORY_USERPTR)
			plane->m.userptr = (unsigned long)ours->data[i];
		else if (dev->memory == V4L2_MEMORY_DMABUF)
			plane->m.fd = ours->priv_dmabuf[i];
	}
	if (!V4L2_TYPE_IS_MULTIPLANAR(dev->type)) {
		buffer->length = exchange->planes[0].length;
		buffer->bytesused = exchange->planes[0].bytesused;
		memcpy(&buffer->m, &exchange->planes[0].m, sizeof(buffer->m));
	}
	/* An output of alternating fields must be told which one a buffer holds. */
	if (V4L2_TYPE_IS_OUTPUT(dev->type) &&
	    v4l2t_priv->facts.format.fmt.pix.field == V4L2_FIELD_ALTERNATE)
		buffer->field = index % 2 ? V4L2_FIELD_BOTTOM : V4L2_FIELD_TOP;
	return buffer;
}

long v4l2t_qbuf(struct v4l2t_device *dev, unsigned int index)
{
	struct v4l2t_buffer *ours = &dev->buffers[index % V4L2T_PRIV_MAX_BUFFERS];
	struct v4l2t_priv_exchange exchange;
	struct v4l2t_priv_call call =
		v4l2t_priv_ioctl_call(dev->fd, VIDIOC_QBUF, v4l2t_priv_fill(dev, index, &exchange));
	long result;

	call.index = (int)index;
	result = v4l2t_priv_do(call);
	if (!result) {
		dev->queued += !ours->queued;
		ours->queued = true;
		dev->priv.ever_queued = true;
	}
	return result;
}

bool v4l2t_priv_no_signal(const struct v4l2t_device *dev)
{
	const struct v4l2t_priv_call last = v4l2t_priv_last;
	struct v4l2_input input;
	struct v4l2_tuner tuner;
	bool lost;

	V4L2T_PRIV_ZERO(input);
	V4L2T_PRIV_ZERO(tuner);
	v4l2t_priv_quiet = true;
	if (!dev->type)
		lost = !v4l2t_ioctl(dev, VIDIOC_G_TUNER, &tuner) &&
		       !(tuner.rxsubchans & V4L2_TUNER_SUB_RDS);
	else
		lost = !v4l2t_ioctl(dev, VIDIOC_G_INPUT, &input.index) &&
		       !v4l2t_ioctl(dev, VIDIOC_ENUMINPUT, &input) &&
		       input.status & (V4L2_IN_ST_NO_POWER | V4L2_IN_ST_NO_SIGNAL |
				       V4L2_IN_ST_NO_SYNC | V4L2_IN_ST_NO_H_LOCK);
	v4l2t_priv_quiet = false;
	v4l2t_priv_last = last;
	return lost;
}

/* Keeps the time to a first frame, and the mean period of the longest early run. */
void v4l2t_priv_count_frame(struct v4l2t_device *dev)
{
	struct v4l2t_facts *facts = &v4l2t_priv->facts;
	const unsigned int gaps = dev->priv.frames++;
	const double now = v4l2t_now();

	if (dev->type == v4l2t_priv->feed_type && dev->type)
		return;
	v4l2t_priv->frames_seen++;
	if (!gaps) {
		dev->priv.first_ms = now;
		/* After a fault, the wait may have been the suite's own, and must not feed on
		 * itself. */
		if (!v4l2t_priv->delivered ||
		    (!v4l2t_priv->round.reports &&
		     now - dev->priv.started_ms > 2 * facts->first_frame_ms + 100))
			facts->first_frame_ms = v4l2t_priv_min(now - dev->priv.started_ms,
							       10000 * v4l2t_priv->scale);
	} else if (gaps >= 2 && gaps <= 16 && gaps > v4l2t_priv->period_samples &&
		   !dev->priv.starved && (dev->count || v4l2t_has(V4L2T_NEEDS_CAPTURE))) {
		v4l2t_priv->period_samples = gaps;
		facts->period_ms = v4l2t_priv_max(1, (now - dev->priv.first_ms) / gaps);
	}
	v4l2t_priv->delivered = true;
	v4l2t_priv->streamed |= dev->count && dev->memory == v4l2t_priv->memory;
}

static long v4l2t_priv_took(struct v4l2t_device *dev, const struct v4l2t_priv_exchange *exchange,
			    long result)
{
	const struct v4l2_buffer *buffer = &exchange->buffer;
	struct v4l2t_frame *frame = &dev->frame;

	if (result == -EIO) {
		v4l2t_priv_local.dqbuf_gave_eio = true;
		v4l2t_priv_local.signal_lost |= v4l2t_priv_no_signal(dev);
	}
	if (result < 0)
		return result;
	frame->index = buffer->index;
	frame->sequence = buffer->sequence;
	frame->flags = buffer->flags;
	frame->timestamp_ms =
		(double)buffer->timestamp.tv_sec * 1e3 + (double)buffer->timestamp.tv_usec / 1e3;
	frame->bytes = V4L2_TYPE_IS_MULTIPLANAR(dev->type) ? 0 : buffer->bytesused;
	for (unsigned int i = 0; i < VIDEO_MAX_PLANES; i++)
		frame->bytes += exchange->planes[i].bytesused;
	frame->was_queued = frame->index < dev->count && dev->buffers[frame->index].queued;
	if (frame->was_queued) {
		dev->buffers[frame->index].queued = false;
		dev->queued--;
	}
	v4l2t_priv_count_frame(dev);
	return frame->index & INT32_MAX;
}

long v4l2t_dqbuf(struct v4l2t_device *dev)
{
	struct v4l2t_priv_exchange exchange;

	return v4l2t_priv_took(
		dev, &exchange,
		v4l2t_ioctl(dev, VIDIOC_DQBUF, v4l2t_priv_describe(dev, 0, &exchange)));
}

/* Twice a frame, so that a driver that writes past the count does not crash the case. */
static uint8_t *v4l2t_priv_scratch(struct v4l2t_device *dev)
{
	if (!dev->priv.scratch) {
		dev->priv.scratch = (uint8_t *)v4l2t_alloc(2 * v4l2t_priv->facts.frame_size + 4096);
		dev->priv.started_ms = v4l2t_now();
		v4l2t_priv->starts++;
	}
	return dev->priv.scratch;
}

long v4l2t_transfer(struct v4l2t_device *dev)
{
	const enum v4l2t_op op = v4l2t_has(V4L2T_NEEDS_CAPTURE) ? V4L2T_READ : V4L2T_WRITE;
	long result;

	if (dev->count)
		return v4l2t_dqbuf(dev);
	result = v4l2t_priv_do(v4l2t_priv_call_on(dev->fd, op, 0, v4l2t_priv_scratch(dev),
						  v4l2t_priv->facts.frame_size));
	if (result > 0)
		v4l2t_priv_count_frame(dev);
	return result;
}

/* ---- Handles ---- */

static void v4l2t_priv_set_flags(const struct v4l2t_device *dev, int flags)
{
	if (v4l2t_priv_do(v4l2t_priv_call_on(dev->fd, V4L2T_PRIV_FCNTL, flags, NULL, 0)) < 0)
		v4l2t_broken("Cannot change O_NONBLOCK.");
}

void v4l2t_set_nonblock(struct v4l2t_device *dev, bool nonblock)
{
	dev->priv.flags = nonblock ? O_NONBLOCK : 0;
	v4l2t_priv_set_flags(dev, dev->priv.flags);
}

/* A driver may finish a close in the background, so EBUSY gets a moment to clear. */
static bool v4l2t_priv_still_busy(long result, struct v4l2t_timer *timer, const char *call)
{
	if (result != -EBUSY)
		return false;
	if (!v4l2t_priv->probed)
		V4L2T_PRIV_GIVE_UP("in use by another program (%s gave EBUSY)", call);
	if (v4l2t_priv_reporter("handle_close_frees_device") || !v4l2t_timer_running(timer))
		v4l2t_blame("handle_close_frees_device",
			    "%s gave EBUSY on a device that was free before the suite used it.",
			    call);
	v4l2t_priv_sleep(20);
	return true;
}

static struct v4l2t_device *v4l2t_priv_new_device(int fd, uint32_t type, int flags)
{
	struct v4l2t_device *dev =
		(struct v4l2t_device *)v4l2t_priv_own(V4L2T_PRIV_DEVICE, sizeof(*dev));

	dev->fd = fd;
	dev->type = type;
	dev->memory = V4L2_MEMORY_MMAP;
	dev->priv.flags = flags & O_NONBLOCK;
	dev->priv.epoll_fd = -1;
	return dev;
}

struct v4l2t_device *v4l2t_open_mode(int flags)
{
	struct v4l2t_timer timer = v4l2t_timer_for(v4l2t_limit(V4L2T_LIMIT_WAKE));
	struct v4l2t_device *dev;
	long fd;

	do
		fd = v4l2t_priv_do(v4l2t_priv_call_on(-1, V4L2T_PRIV_OPEN, flags, NULL, 0));
	while (v4l2t_priv_still_busy(fd, &timer, "open()"));
	if (fd == -EACCES || fd == -EPERM)
		V4L2T_PRIV_GIVE_UP(
			"no permission to open it: join the group that owns it, usually \"video\"");
	if (fd < 0 && !v4l2t_priv->probed)
		V4L2T_PRIV_GIVE_UP("cannot be opened: %s", strerror((int)-fd));
	if (fd < 0)
		v4l2t_blame("handle_close_frees_device",
			    "open() gave %s, although it worked before.", v4l2t_result_name(fd));
	dev = v4l2t_priv_new_device((int)fd, v4l2t_priv->facts.format.type, flags);
	if (v4l2t_priv->feed_type) {
		dev->feed = v4l2t_priv_new_device((int)fd, v4l2t_priv->feed_type, flags);
		if (v4l2t_priv->configure)
			v4l2t_priv->configure(dev);
	}
	return dev;
}

struct v4l2t_device *v4l2t_open(int flags)
{
	return v4l2t_open_mode((flags & ~O_ACCMODE) | O_RDWR);
}

static void v4l2t_priv_unmap(struct v4l2t_device *dev)
{
	for (unsigned int i = 0; i < dev->count; i++) {
		struct v4l2t_buffer *buffer = &dev->buffers[i];

		for (unsigned int plane = 0; plane < dev->priv.planes; plane++) {
			if (buffer->data[plane] && dev->memory != V4L2_MEMORY_USERPTR)
				v4l2t_priv->backend->unmap(buffer->data[plane],
							   buffer->length[plane]);
			if (buffer->priv_dmabuf[plane] > 0)
				close(buffer->priv_dmabuf[plane]);
		}
		V4L2T_PRIV_ZERO(*buffer);
	}
	dev->count = dev->queued = 0;
}

void v4l2t_close(struct v4l2t_device *dev)
{
	const int fd = dev->fd;

	if (fd < 0)
		return;
	dev->fd = -1;
	v4l2t_priv_unmap(dev);
	if (dev->feed) {
		v4l2t_priv_unmap(dev->feed);
		dev->feed->fd = -1;
	}
	if (dev->priv.epoll_fd >= 0)
		close(dev->priv.epoll_fd);
	v4l2t_priv_do(v4l2t_priv_call_on(fd, V4L2T_PRIV_CLOSE, 0, NULL, 0));
}

/* ---- Streaming ---- */

/* Ends a case whose start was refused, and tells the surroundings' faults from the driver's. */
V4L2T_PRIV_NORETURN static void v4l2t_priv_refused(const struct v4l2t_device *dev, long result)
{
	const char *call = v4l2t_priv_call_name(&v4l2t_priv_last),
		   *error = v4l2t_result_name(result);
	const bool media = v4l2t_priv->facts.cap.device_caps & 0x20000000; /* V4L2_CAP_IO_MC */

	if (result == -EBADR)
		v4l2t_priv_end(v4l2t_has(V4L2T_NEEDS_CAPTURE | V4L2T_NEEDS_ONE_QUEUE) ?
				       V4L2T_PRIV_UNTESTABLE :
				       V4L2T_PRIV_SKIP,
			       NULL, 0, "the queue works only with requests (%s gave EBADR)", call);
	if (result == -ENOMEM)
		V4L2T_PRIV_GIVE_UP("%s gave ENOMEM: choose a smaller size, or fewer buffers", call);
	if (v4l2t_priv_no_signal(dev))
		V4L2T_PRIV_GIVE_UP("the input has no signal (%s gave %s): connect a source", call,
				   error);
	if (!v4l2t_priv->delivered && result == -ENOSPC)
		V4L2T_PRIV_GIVE_UP("the bus has no bandwidth left (%s gave ENOSPC): stop other "
				   "cameras, or choose a smaller size or rate",
				   call);
	if (!v4l2t_priv->delivered &&
	    (result == -EPIPE || result == -ENOLINK || (media && result == -EINVAL)))
		V4L2T_PRIV_GIVE_UP(
			"the media pipeline is not set up (%s gave %s): enable its links with "
			"media-ctl, and give every pad and this node the same format",
			call, error);
	if (!v4l2t_priv->delivered && result == -EBUSY)
		V4L2T_PRIV_GIVE_UP("the hardware is in use by another program (%s gave EBUSY)",
				   call);
	v4l2t_priv->silent = true;
	v4l2t_blame(!dev->count && dev->priv.scratch ?
			    (v4l2t_has(V4L2T_NEEDS_CAPTURE) ? "read_blocks_until_frame" :
							      "write_accepts_frames") :
		    dev->priv.starts > 1 ? "stream_restarts" :
					   "stream_delivers_frames",
		    "Expected %s to succeed, but it gave %s.", call, error);
}

static void v4l2t_priv_allocate(struct v4l2t_device *dev, uint32_t memory, unsigned int count)
{
	struct v4l2t_timer timer = v4l2t_timer_for(v4l2t_limit(V4L2T_LIMIT_WAKE));
	long granted;

	do
		granted = v4l2t_priv_reqbufs(dev, memory, count);
	while (v4l2t_priv_still_busy(granted, &timer, "VIDIOC_REQBUFS"));
	if (granted <= 0)
		v4l2t_priv_refused(dev, granted ? granted : -ENOMEM);
	dev->memory = memory;
	dev->count =
		granted < V4L2T_PRIV_MAX_BUFFERS ? (unsigned int)granted : V4L2T_PRIV_MAX_BUFFERS;
}

/* Takes the planes' sizes from a format, and returns how many there are. */
static unsigned int v4l2t_priv_plane_sizes(const struct v4l2_format *format, size_t *sizes)
{
	switch (format->type) {
	case V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE:
	case V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE:
		for (unsigned int i = 0; i < VIDEO_MAX_PLANES; i++)
			sizes[i] = format->fmt.pix_mp.plane_fmt[i].sizeimage;
		return format->fmt.pix_mp.num_planes < VIDEO_MAX_PLANES ?
			       format->fmt.pix_mp.num_planes :
			       VIDEO_MAX_PLANES;
	case V4L2_BUF_TYPE_VBI_CAPTURE:
	case V4L2_BUF_TYPE_VBI_OUTPUT:
		*sizes = (size_t)format->fmt.vbi.samples_per_line *
			 (format->fmt.vbi.count[0] + format->fmt.vbi.count[1]);
		return 1;
	case V4L2_BUF_TYPE_SLICED_VBI_CAPTURE:
	case V4L2_BUF_TYPE_SLICED_VBI_OUTPUT:
		*sizes = format->fmt.sliced.io_size;
		return 1;
	case V4L2_BUF_TYPE_VIDEO_CAPTURE:
	case V4L2_BUF_TYPE_VIDEO_OUTPUT:
		*sizes = format->fmt.pix.sizeimage;
		return 1;
	default: /* SDR and metadata formats have the same layout. */
		*sizes = format->fmt.meta.buffersize;
		return 1;
	}
}

/*
 * DMABUFs are exported from the device itself and then orphaned: its own memory suits it, and no
 * heap or second device is needed.
 */
static void v4l2t_priv_attach(struct v4l2t_device *dev, unsigned int index, uint32_t memory)
{
	struct v4l2t_buffer *ours = &dev->buffers[index];
	struct v4l2t_priv_exchange exchange;
	const struct v4l2_buffer *buffer = &exchange.buffer;
	const bool planar = V4L2_TYPE_IS_MULTIPLANAR(dev->type);
	long result = v4l2t_ioctl(dev, VIDIOC_QUERYBUF, v4l2t_priv_describe(dev, index, &exchange));

	for (unsigned int i = 0; i < dev->priv.planes && !result; i++) {
		struct v4l2_exportbuffer exported = { dev->type,	  index,   i,
						      O_RDWR | O_CLOEXEC, dev->fd, { 0 } };
		uint32_t offset = planar ? exchange.planes[i].m.mem_offset : buffer->m.offset;
		void *data = NULL;

		ours->length[i] = planar ? exchange.planes[i].length : buffer->length;
		if (!ours->length[i] || ours->length[i] < dev->priv.plane_size[i])
			ours->length[i] = dev->priv.plane_size[i];
		if (memory == V4L2_MEMORY_DMABUF) {
			if (v4l2t_ioctl(dev, VIDIOC_EXPBUF, &exported))
				v4l2t_skip("no source of DMABUFs: the device does not export them");
			ours->priv_dmabuf[i] = exported.fd;
			offset = 0;
		}
		if (memory == V4L2_MEMORY_USERPTR)
			data = v4l2t_alloc(ours->length[i]);
		else
			result = v4l2t_priv_do(v4l2t_priv_call_on(exported.fd, V4L2T_PRIV_MMAP,
								  offset, (void *)&data,
								  ours->length[i]));
		ours->data[i] = result ? NULL : (uint8_t *)data;
	}
	v4l2t_priv_quiet = false;
	if (result && memory == V4L2_MEMORY_DMABUF)
		v4l2t_skip("the device's DMABUFs cannot be mapped");
	if (result)
		v4l2t_priv_refused(dev, result);
}

static void v4l2t_priv_learn_sizes(const struct v4l2t_device *dev);

static void v4l2t_priv_set_up_queue(struct v4l2t_device *dev, uint32_t memory)
{
	struct v4l2_format format = v4l2t_priv->facts.format;
	const bool imports = memory == V4L2_MEMORY_DMABUF;

	format.type = dev->type;
	if (v4l2t_priv->feed_type)
		v4l2t_ioctl(dev, VIDIOC_G_FMT, &format);
	if (v4l2t_priv->decoder && dev->feed) { /* the stream decides the format */
		v4l2t_priv->facts.format = format;
		v4l2t_priv_learn_sizes(dev);
	}
	v4l2t_priv_unmap(dev);
	dev->priv.planes = v4l2t_priv_plane_sizes(&format, dev->priv.plane_size);
	v4l2t_priv_allocate(dev, imports ? (uint32_t)V4L2_MEMORY_MMAP : memory,
			    v4l2t_priv->buffers);
	for (unsigned int i = 0; i < dev->count; i++) {
		v4l2t_priv_quiet = true;
		v4l2t_priv_attach(dev, i, memory);
	}
	if (imports && (v4l2t_priv_reqbufs(dev, V4L2_MEMORY_MMAP, 0) ||
			v4l2t_priv_reqbufs(dev, memory, dev->count) < (long)dev->count))
		v4l2t_skip("no source of DMABUFs: the device's own cannot outlive their queue");
	dev->memory = memory;
}

static void v4l2t_priv_start_queue(struct v4l2t_device *dev)
{
	const unsigned int queued = dev->queued;
	long result;

	dev->priv.starts++;
	dev->priv.frames = 0;
	dev->priv.starved = false;
	dev->priv.started_ms = v4l2t_now();
	v4l2t_priv->starts++;
	result = v4l2t_ioctl(dev, VIDIOC_STREAMON, &dev->type);
	/* Some drivers refuse to start until they have enough buffers. */
	if (result && queued && v4l2t_queue_one(dev)) {
		v4l2t_queue_all(dev);
		result = v4l2t_ioctl(dev, VIDIOC_STREAMON, &dev->type);
	}
	if (result && !queued)
		v4l2t_skip("VIDIOC_STREAMON refuses an empty queue (%s)",
			   v4l2t_result_name(result));
	if (result)
		v4l2t_priv_refused(dev, result);
	dev->streaming = true;
}

/* A decoder learns the size of its frames from the stream, and says so with an event. */
static void v4l2t_priv_start_feed(struct v4l2t_device *dev)
{
	const bool announces =
		v4l2t_priv->decoder && !v4l2t_subscribe(dev, V4L2_EVENT_SOURCE_CHANGE, 0, 0);
	struct v4l2t_timer timer = v4l2t_timer_for(v4l2t_limit(V4L2T_LIMIT_START));
	struct v4l2_event_subscription subscription = { V4L2_EVENT_SOURCE_CHANGE, 0, 0, { 0 } };

	dev->feed->priv.input_offset = 0;
	v4l2t_queue_all(dev->feed);
	v4l2t_priv_start_queue(dev->feed);
	if (!announces)
		return;
	while (!dev->count && v4l2t_poll(dev, POLLPRI, 100) != POLLPRI) {
		if (!v4l2t_timer_running(&timer))
			V4L2T_PRIV_GIVE_UP(
				"the decoder found no stream of its format in the input file");
		v4l2t_priv_sleep(10);
		v4l2t_priv_refill(dev);
	}
	v4l2t_ioctl(dev, VIDIOC_UNSUBSCRIBE_EVENT, &subscription);
}

void v4l2t_request_memory(struct v4l2t_device *dev, enum v4l2_memory memory)
{
	if (dev->feed && !dev->feed->count) {
		v4l2t_priv_set_up_queue(dev->feed, V4L2_MEMORY_MMAP);
		if (v4l2t_priv->decoder && v4l2t_priv->input)
			v4l2t_priv_start_feed(dev);
	}
	v4l2t_priv_set_up_queue(dev, memory);
}

void v4l2t_request_buffers(struct v4l2t_device *dev)
{
	v4l2t_request_memory(dev, v4l2t_priv->memory);
}

void v4l2t_queue(struct v4l2t_device *dev, unsigned int index)
{
	const long result = v4l2t_qbuf(dev, index);

	if (!result)
		return;
	/* Hardware without an IOMMU refuses memory that is not contiguous. */
	if (dev->memory != V4L2_MEMORY_MMAP && !dev->priv.ever_queued &&
	    (result == -EFAULT || result == -EINVAL))
		v4l2t_skip("the device cannot use the memory that the suite has (%s)",
			   v4l2t_result_name(result));
	v4l2t_priv_refused(dev, result);
}

bool v4l2t_queue_one(struct v4l2t_device *dev)
{
	for (unsigned int i = 0; i < dev->count; i++) {
		if (!dev->buffers[i].queued) {
			v4l2t_queue(dev, i);
			return true;
		}
	}
	return false;
}

void v4l2t_queue_all(struct v4l2t_device *dev)
{
	while (v4l2t_queue_one(dev))
		;
}

void v4l2t_stream_on(struct v4l2t_device *dev)
{
	if (dev->feed && !dev->feed->streaming && v4l2t_has(V4L2T_NEEDS_FRAMES))
		v4l2t_priv_start_feed(dev);
	v4l2t_priv_start_queue(dev);
}

static void v4l2t_priv_stop_queue(struct v4l2t_device *dev)
{
	const long result = v4l2t_ioctl(dev, VIDIOC_STREAMOFF, &dev->type);

	dev->streaming = false;
	dev->queued = 0;
	for (unsigned int i = 0; i < dev->count; i++)
		dev->buffers[i].queued = false;
	if (result && !v4l2t_priv->outcome.judged)
		v4l2t_blame("stream_restarts",
			    "Expected VIDIOC_STREAMOFF to succeed, but it gave %s.",
			    v4l2t_result_name(result));
}

void v4l2t_stream_off(struct v4l2t_device *dev)
{
	if (dev->feed && dev->feed->streaming)
		v4l2t_priv_stop_queue(dev->feed);
	v4l2t_priv_stop_queue(dev);
}

void v4l2t_start(struct v4l2t_device *dev)
{
	if (!dev->count)
		v4l2t_request_buffers(dev);
	v4l2t_queue_all(dev);
	v4l2t_stream_on(dev);
}

static uint32_t v4l2t_priv_buffer_flags(const struct v4l2t_device *dev, unsigned int index)
{
	struct v4l2t_priv_exchange exchange;
	long result;

	v4l2t_priv_quiet = true;
	result = v4l2t_ioctl(dev, VIDIOC_QUERYBUF, v4l2t_priv_describe(dev, index, &exchange));
	v4l2t_priv_quiet = false;
	return result ? (uint32_t)V4L2_BUF_FLAG_QUEUED : exchange.buffer.flags;
}

static bool v4l2t_priv_is_done(const struct v4l2t_device *dev, unsigned int index)
{
	return dev->buffers[index].queued &&
	       v4l2t_priv_buffer_flags(dev, index) & (V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR);
}

unsigned int v4l2t_count_done(const struct v4l2t_device *dev)
{
	unsigned int done = 0;

	for (unsigned int i = 0; i < dev->count; i++)
		done += v4l2t_priv_is_done(dev, i);
	return done;
}

/* Gives a memory-to-memory device new work. It never sleeps, whatever O_NONBLOCK says. */
void v4l2t_priv_refill(struct v4l2t_device *dev)
{
	if (!dev->feed || !dev->feed->streaming)
		return;
	for (unsigned int done = v4l2t_count_done(dev->feed); done; done--)
		v4l2t_dqbuf(dev->feed);
	v4l2t_queue_all(dev->feed);
}

/* Whether a transfer gave a frame. It ends the case on an error that no waiting will cure. */
static bool v4l2t_priv_got_frame(struct v4l2t_device *dev, long result, struct v4l2t_timer *busy)
{
	if (result >= 0 && dev->count && !dev->frame.was_queued)
		v4l2t_blame("stream_returns_only_queued",
			    "VIDIOC_DQBUF returned buffer %u, which was not queued.",
			    dev->frame.index);
	if (result > 0 || (!result && dev->count))
		return true;
	if (result == -EIO) {
		v4l2t_warn("%s gave EIO, as it may while the signal is lost. Many applications "
			   "give up there.",
			   v4l2t_priv_call_name(&v4l2t_priv_last));
		/* The driver may have dequeued a buffer with the error. */
		for (unsigned int i = 0; i < dev->count; i++)
			if (dev->buffers[i].queued &&
			    !(v4l2t_priv_buffer_flags(dev, i) &
			      (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR)))
				v4l2t_qbuf(dev, i);
	} else if (result && result != -EAGAIN) {
		if (dev->count || dev->priv.frames ||
		    !v4l2t_priv_still_busy(result, busy, v4l2t_priv_call_name(&v4l2t_priv_last)))
			v4l2t_priv_refused(dev, result);
	}
	return false;
}

/* This only prepares other rules, so it must get its frame even from a driver whose poll lies. */
long v4l2t_frame_within(struct v4l2t_device *dev, double ms)
{
	struct v4l2t_timer timer = v4l2t_timer_for(ms);
	struct v4l2t_timer busy =
		v4l2t_timer_for(v4l2t_priv_min(ms / 2, v4l2t_limit(V4L2T_LIMIT_WAKE)));
	double slice_ms = v4l2t_priv->facts.period_ms;
	long result, flags = 0;

	if (!dev->priv.flags)
		v4l2t_priv_set_flags(dev, O_NONBLOCK);
	for (unsigned int turn = 0;; turn++) {
		v4l2t_priv_refill(dev);
		v4l2t_priv_quiet = turn > 1;
		result = v4l2t_transfer(dev);
		if (v4l2t_priv_got_frame(dev, result, &busy))
			break;
		result = -EAGAIN;
		if (!v4l2t_timer_running(&timer))
			break;
		slice_ms = v4l2t_priv_min(v4l2t_priv_min(2 * slice_ms, 500), timer.left_ms);
		if (flags)
			v4l2t_priv_sleep(v4l2t_priv_min(slice_ms, v4l2t_priv->facts.period_ms) / 4);
		v4l2t_priv_quiet = turn > 0;
		flags = v4l2t_poll(dev, v4l2t_priv->facts.ready | (dev->feed ? POLLOUT : 0),
				   (int)slice_ms + 1);
		v4l2t_priv_quiet = false;
	}
	v4l2t_priv_quiet = false;
	if (!dev->priv.flags)
		v4l2t_priv_set_flags(dev, 0);
	return result;
}

/* The case whose rule is broken if this handle gets no frame. */
static const char *v4l2t_priv_stall_rule(const struct v4l2t_device *dev)
{
	if (v4l2t_priv_reporter("stream_delivers_frames"))
		return "stream_delivers_frames";
	if (!dev->count)
		return v4l2t_has(V4L2T_NEEDS_CAPTURE) ? "read_blocks_until_frame" :
							"write_accepts_frames";
	if (dev->priv.starved)
		return "stream_resumes_after_underrun";
	if (dev->priv.starts > 1 ||
	    (!dev->priv.frames && v4l2t_priv->streamed && dev->memory == v4l2t_priv->memory))
		return "stream_restarts";
	return "stream_delivers_frames";
}

void v4l2t_priv_stalled(const struct v4l2t_device *dev, double ms)
{
	if (v4l2t_priv_no_signal(dev))
		V4L2T_PRIV_GIVE_UP(
			"no frame came, and the input reports no signal: connect a source");
	if (dev->type == V4L2_BUF_TYPE_META_CAPTURE && !v4l2t_priv->accompanied &&
	    !v4l2t_priv->delivered)
		V4L2T_PRIV_GIVE_UP(
			"no metadata came: stream this device's video node during the run");
	v4l2t_priv->silent = v4l2t_priv->outcome.stalled = true;
	if (!v4l2t_priv->delivered)
		snprintf(v4l2t_priv->no_frames, sizeof(v4l2t_priv->no_frames),
			 "see %s: the device delivers nothing", v4l2t_priv->running);
	if (!dev->priv.frames)
		v4l2t_blame(v4l2t_priv_stall_rule(dev),
			    "No frame came within %.1f s of the start%s.", ms / 1e3,
			    v4l2t_priv->delivered ? ", although an earlier start gave frames" : "");
	v4l2t_blame(v4l2t_priv_stall_rule(dev),
		    "The stream stalled after %u frames%s: none came for %.1f s.", dev->priv.frames,
		    dev->priv.starved ? " and an underrun" : "", ms / 1e3);
}

/* A stall that is reported already can only end in a skip, so it gets less patience. */
double v4l2t_priv_patience(const struct v4l2t_device *dev)
{
	const struct v4l2t_facts *facts = &v4l2t_priv->facts;

	if (v4l2t_priv_reporter(v4l2t_priv_stall_rule(dev)))
		return 200 + 5 * facts->period_ms + 2 * facts->first_frame_ms;
	return v4l2t_limit(dev->priv.frames ? V4L2T_LIMIT_FRAME : V4L2T_LIMIT_START);
}

long v4l2t_next_frame(struct v4l2t_device *dev)
{
	const double ms = v4l2t_priv_patience(dev);
	const long result = v4l2t_frame_within(dev, ms);

	if (result < 0)
		v4l2t_priv_stalled(dev, ms);
	return result;
}

/* Each buffer costs a frame's time to get back, so this queues as few as the driver needs. */
void v4l2t_priv_start_few(struct v4l2t_device *dev)
{
	if (!dev->count)
		v4l2t_request_buffers(dev);
	while (dev->queued < v4l2t_priv->start_depth && v4l2t_queue_one(dev))
		;
	v4l2t_stream_on(dev);
}

void v4l2t_starve(struct v4l2t_device *dev)
{
	const struct v4l2t_facts *facts = &v4l2t_priv->facts;

	/* Holding buffers means nothing to a driver that returns them all the same. */
	v4l2t_relies_on("stream_returns_only_queued");
	if (!dev->streaming)
		v4l2t_priv_start_few(dev);
	while (!v4l2t_priv->period_samples && dev->priv.frames < 4) {
		v4l2t_queue_all(dev);
		v4l2t_next_frame(dev);
	}
	while (!dev->priv.frames) {
		if (dev->queued == dev->count)
			v4l2t_next_frame(dev);
		else if (v4l2t_frame_within(dev, 50 + 2 * facts->first_frame_ms +
							 3 * facts->period_ms) < 0 &&
			 v4l2t_queue_one(dev))
			v4l2t_priv->start_depth = dev->queued;
	}
	dev->priv.starved = true;
	while (dev->queued && v4l2t_frame_within(dev, 10 + 3 * facts->period_ms) >= 0)
		;
	v4l2t_priv_refill(dev);
}

long v4l2t_await_ready(struct v4l2t_device *dev, enum v4l2t_op how)
{
	const struct v4l2t_facts *facts = &v4l2t_priv->facts;
	const char *rule = dev->count		 ? "poll_wakes_on_frame" :
			   facts->ready & POLLIN ? "poll_starts_read" :
						   "poll_starts_write";
	const double slice_ms = v4l2t_priv_min(500, 50 + 3 * facts->period_ms);
	const double ms = v4l2t_priv_reporter(rule) ? 2 * slice_ms + 2 * facts->first_frame_ms :
						      v4l2t_priv_patience(dev);
	struct v4l2t_timer timer = v4l2t_timer_for(ms);
	long flags;

	do {
		v4l2t_priv_refill(dev);
		flags = v4l2t_wait(dev, how, facts->ready, (int)slice_ms);
		if (flags > 0 && flags & facts->ready)
			return flags;
		if (!v4l2t_queue_one(dev) && flags)
			v4l2t_priv_sleep(slice_ms);
	} while (v4l2t_timer_running(&timer));
	dev->priv.started_ms = v4l2t_now();
	if (v4l2t_frame_within(dev, dev->count ? 0 : ms) < 0)
		v4l2t_priv_stalled(dev, ms);
	v4l2t_blame(rule, "For %.1f s, %s gave %s, although a frame could be had.", ms / 1e3,
		    how == V4L2T_POLL ? "poll()" : "select()", v4l2t_flag_names(flags));
}

bool v4l2t_drain(struct v4l2t_device *dev)
{
	for (unsigned int taken = 0, sleeps = 0; taken <= V4L2T_PRIV_MAX_BUFFERS && sleeps < 4;
	     taken++) {
		if ((dev->count && !dev->queued) || v4l2t_frame_within(dev, 0) < 0)
			return true;
		sleeps += !dev->count && v4l2t_priv_last.cost.slept;
	}
	return false;
}

void v4l2t_assert_flows(struct v4l2t_device *dev)
{
	v4l2t_drain(dev);
	v4l2t_queue_all(dev);
	v4l2t_next_frame(dev);
}

void v4l2t_hook(enum v4l2t_need fault)
{
	if (v4l2t_priv->hook)
		v4l2t_priv->hook(fault);
	else if (!v4l2t_priv->backend->inject || !v4l2t_priv->backend->inject(fault))
		v4l2t_skip("%s", v4l2t_priv_why_not(fault));
}

void v4l2t_restore_later(unsigned long request, const void *arg)
{
	const unsigned int at = v4l2t_priv->undo_count;

	if (at == V4L2T_PRIV_COUNT(v4l2t_priv->undo) ||
	    _IOC_SIZE(request) > sizeof(v4l2t_priv->undo[0].arg))
		v4l2t_broken("There is no room to remember a setting.");
	v4l2t_priv->undo[at].request = request;
	memcpy(v4l2t_priv->undo[at].arg, arg, _IOC_SIZE(request));
	v4l2t_priv->undo_count++;
}

/* Puts settings back, the last first, until only the oldest few are left. */
void v4l2t_priv_undo(unsigned int keep)
{
	struct v4l2t_device *dev;

	if (v4l2t_priv->undo_count <= keep)
		return;
	dev = v4l2t_open(O_NONBLOCK);
	for (; v4l2t_priv->undo_count > keep; v4l2t_priv->undo_count--) {
		const unsigned int at = v4l2t_priv->undo_count - 1;
		const long result =
			v4l2t_ioctl(dev, v4l2t_priv->undo[at].request, v4l2t_priv->undo[at].arg);

		if (result && result != -ENOTTY)
			v4l2t_note("A setting could not be put back: %s.",
				   v4l2t_priv_call_text(&v4l2t_priv_last));
	}
	v4l2t_close(dev);
}

/* ---- Sleepers ---- */

/* The start of one of a thread's files under /proc, or "". */
const char *v4l2t_priv_proc(int thread, const char *file)
{
	const int fd = open(v4l2t_priv_text("/proc/%d/task/%d/%s", thread, thread, file),
			    O_RDONLY | O_CLOEXEC);
	char text[512];
	const ssize_t length = fd < 0 ? 0 : read(fd, text, sizeof(text) - 1);

	if (fd >= 0)
		close(fd);
	return v4l2t_priv_text("%.*s", length > 0 ? (int)length : 0, text);
}

/* Without /proc nothing can be seen, and a call that has not returned must count as asleep. */
bool v4l2t_priv_thread_sleeps(int thread)
{
	const char *end_of_name = strrchr(v4l2t_priv_proc(thread, "stat"), ')');

	if (!end_of_name)
		v4l2t_priv_sleep(2);
	return !end_of_name || end_of_name[2] == 'S' || end_of_name[2] == 'D';
}

static void *v4l2t_priv_sleeper_main(void *argument)
{
	struct v4l2t_sleeper *sleeper = (struct v4l2t_sleeper *)argument;
	sigset_t interrupt;

	sigemptyset(&interrupt);
	sigaddset(&interrupt, SIGUSR1);
	pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
	__atomic_store_n(&sleeper->id, (int)syscall(SYS_gettid), __ATOMIC_SEQ_CST);
	while (v4l2t_priv_do(sleeper->call) >= 0 && sleeper->call.repeats &&
	       !v4l2t_priv->outcome.judged)
		;
	sleeper->answered = v4l2t_priv_last;
	__atomic_store_n(&sleeper->returned, true, __ATOMIC_SEQ_CST);
	return NULL;
}

static bool v4l2t_priv_returned(const struct v4l2t_sleeper *sleeper)
{
	return __atomic_load_n(&sleeper->returned, __ATOMIC_SEQ_CST);
}

static bool v4l2t_priv_obeys_nonblock(enum v4l2t_op op)
{
	return op == V4L2T_READ || op == V4L2T_WRITE || op == V4L2T_DQBUF || op == V4L2T_DQEVENT;
}

static struct v4l2t_sleeper *v4l2t_priv_new_sleeper(struct v4l2t_device *dev)
{
	struct v4l2t_sleeper *sleeper =
		(struct v4l2t_sleeper *)v4l2t_priv_own(V4L2T_PRIV_SLEEPER, sizeof(*sleeper));

	sleeper->dev = dev;
	sleeper->joined = true;
	return sleeper;
}

static struct v4l2t_sleeper *v4l2t_priv_launch(struct v4l2t_sleeper *sleeper,
					       struct v4l2t_priv_call call)
{
	int error;

	if (v4l2t_priv_obeys_nonblock(call.op) && sleeper->dev->priv.flags)
		v4l2t_priv_set_flags(sleeper->dev, 0);
	sleeper->call = call;
	error = pthread_create(&sleeper->thread, NULL, v4l2t_priv_sleeper_main, sleeper);
	if (error)
		v4l2t_broken("Cannot start a thread: %s.", strerror(error));
	sleeper->joined = false;
	return sleeper;
}

struct v4l2t_sleeper *v4l2t_priv_spawn_call(struct v4l2t_device *dev, struct v4l2t_priv_call call)
{
	return v4l2t_priv_launch(v4l2t_priv_new_sleeper(dev), call);
}

struct v4l2t_sleeper *v4l2t_spawn_ioctl(struct v4l2t_device *dev, unsigned long request, void *arg)
{
	return v4l2t_priv_spawn_call(dev, v4l2t_priv_ioctl_call(dev->fd, request, arg));
}

struct v4l2t_sleeper *v4l2t_spawn(struct v4l2t_device *dev, enum v4l2t_op op, int events)
{
	struct v4l2t_sleeper *sleeper = v4l2t_priv_new_sleeper(dev);
	struct v4l2t_priv_call call =
		v4l2t_priv_call_on(dev->fd, op, events, NULL, dev->priv.epoll_fd);

	call.timeout_ms = -1;
	if (op == V4L2T_DQBUF)
		call = v4l2t_priv_ioctl_call(dev->fd, VIDIOC_DQBUF,
					     v4l2t_priv_describe(dev, 0, &sleeper->exchange));
	else if (op == V4L2T_DQEVENT)
		call = v4l2t_priv_ioctl_call(dev->fd, VIDIOC_DQEVENT, &sleeper->event);
	else if (op == V4L2T_READ || op == V4L2T_WRITE)
		call = v4l2t_priv_call_on(dev->fd, op, 0, v4l2t_priv_scratch(dev),
					  v4l2t_priv->facts.frame_size);
	return v4l2t_priv_launch(sleeper, call);
}

/* A call that spins never sleeps: it is given up once it has burnt the wake limit in CPU time. */
bool v4l2t_asleep(struct v4l2t_sleeper *sleeper)
{
	unsigned int sightings = 0;
	clockid_t cpu;

	while (!v4l2t_priv_returned(sleeper)) {
		const int id = __atomic_load_n(&sleeper->id, __ATOMIC_SEQ_CST);

		sightings = id && v4l2t_priv_thread_sleeps(id) ? sightings + 1 : 0;
		if (sightings == 2)
			return !v4l2t_priv_returned(sleeper);
		if (!sightings && !pthread_getcpuclockid(sleeper->thread, &cpu) &&
		    v4l2t_priv_clock(cpu) > v4l2t_limit(V4L2T_LIMIT_WAKE) &&
		    !v4l2t_priv_returned(sleeper))
			v4l2t_blame("stream_dqbuf_blocks",
				    "%s spins on the CPU instead of sleeping.",
				    v4l2t_priv_call_name(&sleeper->call));
		v4l2t_priv_sleep(0.1);
	}
	return false;
}

bool v4l2t_returns(struct v4l2t_sleeper *sleeper, double ms)
{
	struct v4l2t_timer timer = v4l2t_timer_for(ms);

	while (!v4l2t_priv_returned(sleeper) && v4l2t_timer_running(&timer))
		v4l2t_priv_sleep(v4l2t_priv_min(0.1 + (ms - timer.left_ms) / 8, 5));
	return v4l2t_priv_returned(sleeper);
}

static void v4l2t_priv_ignore(int number)
{
	(void)number;
}

void v4l2t_signal(struct v4l2t_sleeper *sleeper, int flags)
{
	struct sigaction action;

	V4L2T_PRIV_ZERO(action);
	action.sa_handler = v4l2t_priv_ignore;
	action.sa_flags = flags;
	sigaction(SIGUSR1, &action, NULL);
	if (!sleeper->joined)
		pthread_kill(sleeper->thread, SIGUSR1);
}

/* A signal that lands just before the call does nothing, so it is sent until one works. */
bool v4l2t_interrupt(struct v4l2t_sleeper *sleeper, double ms)
{
	struct v4l2t_timer timer = v4l2t_timer_for(ms);

	do
		v4l2t_signal(sleeper, 0);
	while (!v4l2t_returns(sleeper, 20) && v4l2t_timer_running(&timer));
	return v4l2t_priv_returned(sleeper);
}

long v4l2t_finish(struct v4l2t_sleeper *sleeper, const char *cause)
{
	const double ms = v4l2t_limit(V4L2T_LIMIT_WAKE);
	struct v4l2t_device *dev = sleeper->dev;
	long result;

	/* A thread that waits for the CPU has been woken; only one that sleeps has not. */
	if (!v4l2t_returns(sleeper, ms) && v4l2t_asleep(sleeper) &&
	    !v4l2t_returns(sleeper, ms / 10))
		v4l2t_priv_end(V4L2T_PRIV_FAIL, NULL, 0, "%s still sleeps, in %s, %.1f s after %s.",
			       v4l2t_priv_call_name(&sleeper->call), v4l2t_priv_place(sleeper->id),
			       ms / 1e3, cause);
	if (!sleeper->joined)
		pthread_join(sleeper->thread, NULL);
	sleeper->joined = true;
	if (v4l2t_priv_obeys_nonblock(sleeper->call.op) && dev->priv.flags)
		v4l2t_priv_set_flags(dev, O_NONBLOCK);
	v4l2t_priv_last = sleeper->answered;
	result = sleeper->answered.result;
	if (sleeper->call.data == &sleeper->exchange)
		return v4l2t_priv_took(dev, &sleeper->exchange, result);
	if (result > 0 && sleeper->call.data && sleeper->call.data == dev->priv.scratch)
		v4l2t_priv_count_frame(dev);
	return result;
}

const char *v4l2t_priv_place(int thread)
{
	const char *place = v4l2t_priv_proc(thread, "wchan");

	return *place && *place != '0' ? place : "a place that the kernel does not show";
}

struct v4l2t_sleeper *v4l2t_put_to_sleep(struct v4l2t_device *dev, enum v4l2t_op op)
{
	for (;;) {
		struct v4l2t_sleeper *sleeper = v4l2t_spawn(dev, op, v4l2t_priv->facts.ready);
		long result;

		if (v4l2t_asleep(sleeper))
			return sleeper;
		result = v4l2t_finish(sleeper, "it returned");
		if (op == V4L2T_DQBUF && (result < 0 || !dev->frame.was_queued))
			v4l2t_blame(result < 0 ? "stream_dqbuf_blocks" :
						 "stream_returns_only_queued",
				    "With nothing ready, a blocking VIDIOC_DQBUF gave %s%s instead "
				    "of sleeping.",
				    result < 0 ? "" : "buffer ", v4l2t_result_name(result));
		if (op == V4L2T_DQBUF || v4l2t_frame_within(dev, 0) >= 0)
			continue;
		if (result > 0 && result & POLLOUT && dev->queued < dev->count)
			v4l2t_skip("this output reports room while a buffer is free, as the poll "
				   "page has it, so nothing sleeps");
		v4l2t_blame("poll_times_out_when_empty",
			    "With nothing to dequeue, %s gave %s instead of sleeping.",
			    v4l2t_priv_call_name(&sleeper->call), v4l2t_flag_names(result));
	}
}

/* ---- Facts ---- */

const struct v4l2t_facts *v4l2t_facts(void)
{
	return &v4l2t_priv->facts;
}

bool v4l2t_has(unsigned int needs)
{
	return (v4l2t_priv->facts.has & needs) == needs;
}

/* Why a case with these needs does not apply, or NULL if it does. */
const char *v4l2t_priv_why_not(unsigned int needs)
{
	static const char *const lacks[] = {
		"not a capture node",
		"not an output node",
		"not a memory-to-memory node",
		"a memory-to-memory node has two queues for each handle",
		"no read()",
		"no write()",
		"no read() or write()",
		"no streaming I/O",
		"no USERPTR",
		"no DMABUF",
		"no control events",
		"only one open at a time",
		NULL,
		"needs --hook io-error",
		"needs --hook start-error",
		"needs --hook signal-loss",
		"needs --hook unplug",
	};

	if (*v4l2t_priv->no_io)
		return v4l2t_priv->no_io;
	for (size_t i = 0; i < V4L2T_PRIV_COUNT(lacks); i++)
		if (needs & ~v4l2t_priv->facts.has & 1u << i && lacks[i])
			return lacks[i];
	return needs & V4L2T_NEEDS_FRAMES && *v4l2t_priv->no_frames ? v4l2t_priv->no_frames : NULL;
}

static uint32_t v4l2t_priv_format_flags(const struct v4l2t_device *dev, uint32_t pixelformat)
{
	struct v4l2_fmtdesc entry;

	V4L2T_PRIV_ZERO(entry);
	entry.type = dev->type;
	for (; entry.index < 512 && !v4l2t_ioctl(dev, VIDIOC_ENUM_FMT, &entry); entry.index++)
		if (entry.pixelformat == pixelformat)
			return entry.flags;
	return 0;
}

/* Both kinds of video format begin with the same width, height, pixelformat and field. */
static void v4l2t_priv_learn_sizes(const struct v4l2t_device *dev)
{
	struct v4l2t_facts *facts = &v4l2t_priv->facts;
	const struct v4l2_pix_format *pix = &facts->format.fmt.pix;
	const bool planar = V4L2_TYPE_IS_MULTIPLANAR(dev->type);
	const size_t line =
		planar ? facts->format.fmt.pix_mp.plane_fmt[0].bytesperline : pix->bytesperline;
	size_t sizes[VIDEO_MAX_PLANES];
	const unsigned int planes = v4l2t_priv_plane_sizes(&facts->format, sizes);
	uint32_t flags;

	facts->frame_size = 0;
	for (unsigned int i = 0; i < planes; i++)
		facts->frame_size += sizes[i];
	if (planes > 1)
		facts->has &=
			~(unsigned int)(V4L2T_NEEDS_READ | V4L2T_NEEDS_WRITE | V4L2T_NEEDS_FILE_IO);
	if (dev->type == V4L2_BUF_TYPE_VBI_CAPTURE)
		facts->least_size = facts->frame_size;
	if (!planar && dev->type != V4L2_BUF_TYPE_VIDEO_CAPTURE &&
	    dev->type != V4L2_BUF_TYPE_VIDEO_OUTPUT)
		return;
	flags = v4l2t_priv_format_flags(dev, pix->pixelformat);
	facts->byte_stream = pix->pixelformat == V4L2_PIX_FMT_MPEG;
	if (!(flags & V4L2_FMT_FLAG_COMPRESSED) && !facts->byte_stream &&
	    pix->pixelformat != V4L2_PIX_FMT_MJPEG && pix->pixelformat != V4L2_PIX_FMT_JPEG)
		facts->least_size = (size_t)v4l2t_priv_min((double)line * pix->height,
							   (double)facts->frame_size);
}

static void v4l2t_priv_learn_feed(struct v4l2t_device *dev)
{
	struct v4l2_format format;
	uint32_t flags;

	V4L2T_PRIV_ZERO(format);
	format.type = dev->feed->type;
	v4l2t_ioctl(dev, VIDIOC_G_FMT, &format);
	flags = v4l2t_priv_format_flags(dev->feed, format.fmt.pix.pixelformat);
	v4l2t_priv->decoder = false;
	if (!(flags & V4L2_FMT_FLAG_COMPRESSED))
		return;
	dev->feed->priv.planes = v4l2t_priv_plane_sizes(&format, dev->feed->priv.plane_size);
	if (v4l2t_priv_reqbufs(dev->feed, V4L2_MEMORY_MMAP, 1) > 0 &&
	    v4l2t_qbuf(dev->feed, 0) == -EBADR) {
		v4l2t_priv->input = NULL;
		strcpy(v4l2t_priv->no_frames,
		       "a stateless codec gives frames only through requests");
	} else if (!v4l2t_priv->input) {
		strcpy(v4l2t_priv->no_frames,
		       "a decoder needs a coded stream: give one with --stream-from FILE");
	}
	v4l2t_priv->decoder = true;
	v4l2t_priv->chunked_input = flags & 0x4; /* V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM */
}

/* Picks the first buffer type that the node offers and has a format for. */
static bool v4l2t_priv_learn_type(struct v4l2t_device *dev, uint32_t caps)
{
	static const uint32_t kinds[][3] = {
		{ V4L2_CAP_VIDEO_M2M, V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_BUF_TYPE_VIDEO_OUTPUT },
		{ V4L2_CAP_VIDEO_M2M_MPLANE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
		  V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE },
		{ V4L2_CAP_VIDEO_CAPTURE, V4L2_BUF_TYPE_VIDEO_CAPTURE, 0 },
		{ V4L2_CAP_VIDEO_CAPTURE_MPLANE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE, 0 },
		{ V4L2_CAP_VBI_CAPTURE, V4L2_BUF_TYPE_VBI_CAPTURE, 0 },
		{ V4L2_CAP_SLICED_VBI_CAPTURE, V4L2_BUF_TYPE_SLICED_VBI_CAPTURE, 0 },
		{ V4L2_CAP_SDR_CAPTURE, V4L2_BUF_TYPE_SDR_CAPTURE, 0 },
		{ V4L2_CAP_META_CAPTURE, V4L2_BUF_TYPE_META_CAPTURE, 0 },
		{ V4L2_CAP_VIDEO_OUTPUT, V4L2_BUF_TYPE_VIDEO_OUTPUT, 0 },
		{ V4L2_CAP_VIDEO_OUTPUT_MPLANE, V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE, 0 },
		{ V4L2_CAP_VBI_OUTPUT, V4L2_BUF_TYPE_VBI_OUTPUT, 0 },
		{ V4L2_CAP_SLICED_VBI_OUTPUT, V4L2_BUF_TYPE_SLICED_VBI_OUTPUT, 0 },
		{ V4L2_CAP_SDR_OUTPUT, V4L2_BUF_TYPE_SDR_OUTPUT, 0 },
		{ V4L2_CAP_META_OUTPUT, V4L2_BUF_TYPE_META_OUTPUT, 0 },
	};
	struct v4l2_format *format = &v4l2t_priv->facts.format;
	size_t sizes[VIDEO_MAX_PLANES];

	strcpy(v4l2t_priv->no_io, "the node has no I/O to test");
	for (size_t i = 0; i < V4L2T_PRIV_COUNT(kinds); i++) {
		if (!(caps & kinds[i][0]) || (v4l2t_priv->type && v4l2t_priv->type != kinds[i][1]))
			continue;
		V4L2T_PRIV_ZERO(*format);
		format->type = dev->type = kinds[i][1];
		if (kinds[i][2]) {
			v4l2t_priv->feed_type = kinds[i][2];
			dev->feed = v4l2t_priv_new_device(dev->fd, kinds[i][2], O_NONBLOCK);
			if (v4l2t_priv->configure)
				v4l2t_priv->configure(dev);
		}
		/* A node with raw and sliced VBI has one queue, of whichever type was set last. */
		if (kinds[i][0] & (V4L2_CAP_VBI_CAPTURE | V4L2_CAP_VBI_OUTPUT) &&
		    caps & kinds[i + 1][0] && !v4l2t_priv->type &&
		    v4l2t_priv_reqbufs(dev, V4L2_MEMORY_MMAP, 0) == -EINVAL)
			continue;
		/* A memory-to-memory node may learn its size from what it is fed. */
		if (!v4l2t_ioctl(dev, VIDIOC_G_FMT, format) &&
		    (dev->feed || (v4l2t_priv_plane_sizes(format, sizes) && *sizes)))
			return true;
		strcpy(v4l2t_priv->no_io, "the node has no format as it is set up: set one, choose "
					  "another input, or start its producer");
	}
	format->type = dev->type = 0;
	return caps & (V4L2_CAP_RDS_CAPTURE | V4L2_CAP_RDS_OUTPUT) && caps & V4L2_CAP_READWRITE;
}

static unsigned int v4l2t_priv_learn_streaming(const struct v4l2t_device *dev)
{
	static const uint32_t memories[][2] = { { V4L2_MEMORY_DMABUF, V4L2T_NEEDS_DMABUF },
						{ V4L2_MEMORY_USERPTR, V4L2T_NEEDS_USERPTR },
						{ V4L2_MEMORY_MMAP, 0 } };
	unsigned int has = V4L2T_NEEDS_STREAMING;

	for (size_t i = 0; i < V4L2T_PRIV_COUNT(memories); i++) {
		const long result = v4l2t_priv_reqbufs(dev, memories[i][0], 0);

		v4l2t_priv_still_busy(result, NULL, "VIDIOC_REQBUFS");
		if (result >= 0) {
			has |= memories[i][1];
			v4l2t_priv->memory = (enum v4l2_memory)memories[i][0];
		}
	}
	return has;
}

static unsigned int v4l2t_priv_learn_events(const struct v4l2t_device *dev)
{
	struct v4l2_queryctrl query;

	V4L2T_PRIV_ZERO(query);
	for (int i = 0; i < 16; i++) {
		query.id |= V4L2_CTRL_FLAG_NEXT_CTRL;
		if (v4l2t_ioctl(dev, VIDIOC_QUERYCTRL, &query))
			break;
		if (query.type == V4L2_CTRL_TYPE_CTRL_CLASS ||
		    query.flags & V4L2_CTRL_FLAG_DISABLED ||
		    v4l2t_subscribe(dev, V4L2_EVENT_CTRL, query.id, 0))
			continue;
		v4l2t_priv->facts.control = query.id;
		return V4L2T_NEEDS_EVENTS;
	}
	return 0;
}

/* Finds a reader that is in the way, or an input that read() does not serve. */
static void v4l2t_priv_try_reading(struct v4l2t_device *dev)
{
	struct v4l2_input second;
	bool refused;
	long result;

	V4L2T_PRIV_ZERO(second);
	second.index = 1;
	if (v4l2t_has(V4L2T_NEEDS_STREAMING) && v4l2t_ioctl(dev, VIDIOC_ENUMINPUT, &second))
		return;
	refused = v4l2t_poll(dev, POLLIN, 0) == POLLERR;
	if (!refused && v4l2t_has(V4L2T_NEEDS_STREAMING))
		return;
	result = v4l2t_read(dev, v4l2t_priv_scratch(dev), 3);
	v4l2t_priv_still_busy(result, NULL, "read()");
	if (refused && result == -EINVAL)
		v4l2t_priv->facts.has &= ~(unsigned int)(V4L2T_NEEDS_READ | V4L2T_NEEDS_FILE_IO);
}

/* Opening anything else could have effects of its own, so it is not even opened. */
void v4l2t_priv_check_path(void)
{
	struct stat node;

	if (v4l2t_priv_is_mock(v4l2t_priv->path))
		return;
	if (stat(v4l2t_priv->path, &node))
		V4L2T_PRIV_GIVE_UP("%s", errno == ENOENT ? "no such device node" : strerror(errno));
	if (!S_ISCHR(node.st_mode) || major(node.st_rdev) != V4L2T_PRIV_V4L2_MAJOR)
		V4L2T_PRIV_GIVE_UP("not a V4L2 device: it is %s",
				   S_ISDIR(node.st_mode)  ? "a directory" :
				   S_ISREG(node.st_mode)  ? "a regular file" :
				   S_ISFIFO(node.st_mode) ? "a FIFO" :
				   S_ISSOCK(node.st_mode) ? "a socket" :
							    "a device of another kind");
}

void v4l2t_priv_probe(void)
{
	struct v4l2t_facts *facts = &v4l2t_priv->facts;
	struct v4l2_streamparm parm;
	struct v4l2t_device *dev;
	bool output;
	long second;

	v4l2t_priv_check_path();
	v4l2t_priv->feed_type = 0;
	*v4l2t_priv->no_frames = 0;
	V4L2T_PRIV_ZERO(*facts);
	facts->period_ms = 40;
	dev = v4l2t_open(O_NONBLOCK);
	if (v4l2t_ioctl(dev, VIDIOC_QUERYCAP, &facts->cap))
		V4L2T_PRIV_GIVE_UP(
			"not a V4L2 node with I/O: VIDIOC_QUERYCAP fails, as on a sub-device");
	if (!(facts->cap.capabilities & V4L2_CAP_DEVICE_CAPS))
		facts->cap.device_caps = facts->cap.capabilities;
	if (!v4l2t_priv_learn_type(dev, facts->cap.device_caps) ||
	    !(facts->cap.device_caps & (V4L2_CAP_READWRITE | V4L2_CAP_STREAMING))) {
		v4l2t_priv->probed = true;
		return;
	}
	*v4l2t_priv->no_io = 0;
	output = dev->type ? V4L2_TYPE_IS_OUTPUT(dev->type) :
			     !(facts->cap.device_caps & V4L2_CAP_RDS_CAPTURE);
	facts->ready = output ? POLLOUT | POLLWRNORM : POLLIN | POLLRDNORM;
	facts->has = (output ? V4L2T_NEEDS_OUTPUT : V4L2T_NEEDS_CAPTURE) |
		     (dev->feed ? V4L2T_NEEDS_M2M : V4L2T_NEEDS_ONE_QUEUE) | v4l2t_priv->hooks;
	if (facts->cap.device_caps & V4L2_CAP_READWRITE && !dev->feed)
		facts->has |= V4L2T_NEEDS_FILE_IO | (output ? V4L2T_NEEDS_WRITE : V4L2T_NEEDS_READ);
	if (facts->cap.device_caps & V4L2_CAP_STREAMING && dev->type)
		facts->has |= v4l2t_priv_learn_streaming(dev);
	if (dev->type) {
		v4l2t_priv_learn_sizes(dev);
	} else {
		facts->frame_size = 16 * sizeof(struct v4l2_rds_data);
		facts->byte_stream = true;
	}
	if (dev->feed)
		v4l2t_priv_learn_feed(dev);
	if (!*v4l2t_priv->no_frames)
		facts->has |= V4L2T_NEEDS_FRAMES;
	facts->has |= v4l2t_priv_learn_events(dev);

	V4L2T_PRIV_ZERO(parm);
	parm.type = dev->type;
	if (!v4l2t_ioctl(dev, VIDIOC_G_PARM, &parm) && parm.parm.capture.timeperframe.numerator &&
	    parm.parm.capture.timeperframe.denominator)
		facts->period_ms = v4l2t_priv->stated_period_ms =
			v4l2t_priv_min(60e3, 1e3 * parm.parm.capture.timeperframe.numerator /
						     parm.parm.capture.timeperframe.denominator);

	second = v4l2t_priv_do(
		v4l2t_priv_call_on(-1, V4L2T_PRIV_OPEN, O_RDWR | O_NONBLOCK, NULL, 0));
	if (second >= 0) {
		facts->has |= V4L2T_NEEDS_SECOND_HANDLE;
		v4l2t_close(v4l2t_priv_new_device((int)second, 0, 0));
	}
	if (v4l2t_has(V4L2T_NEEDS_READ))
		v4l2t_priv_try_reading(dev);
	v4l2t_priv->probed = true;
}

/* ---- Running ---- */

bool v4l2t_priv_is_mock(const char *path)
{
	return !strcmp(path, "mock") || !strncmp(path, "mock:", 5);
}

/* Its backend is NULL if the path names a mock that does not exist. */
struct v4l2t_priv_session *v4l2t_priv_new_session(const char *path)
{
	void *memory = mmap(NULL, sizeof(*v4l2t_priv), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct v4l2t_priv_session *session = (struct v4l2t_priv_session *)memory;

	if (memory == MAP_FAILED) {
		perror("v4l2test: mmap");
		exit(1);
	}
	session->path = path;
	session->scale = 1;
	session->buffers = 4;
	session->frames = 30;
	session->start_depth = 1;
	session->memory = V4L2_MEMORY_MMAP;
	session->running = "an earlier case";
	if (!v4l2t_priv_is_mock(path))
		session->backend = &v4l2t_priv_system;
	else if (v4l2t_priv_make_mock)
		session->backend = v4l2t_priv_make_mock(path[4] ? path + 5 : "default");
	if (session->backend && session->backend->inject)
		session->hooks = V4L2T_PRIV_HOOKS;
	return session;
}

static bool v4l2t_priv_release_sleepers(double ms)
{
	bool released = true;

	V4L2T_PRIV_FOR_EACH(struct v4l2t_sleeper, sleeper, V4L2T_PRIV_SLEEPER) {
		if (!sleeper->joined && v4l2t_interrupt(sleeper, ms))
			sleeper->joined = !pthread_join(sleeper->thread, NULL);
		released &= sleeper->joined;
	}
	return released;
}

/* False if a thread would not come back: then its memory must stay, and the case cannot rerun. */
static bool v4l2t_priv_tidy(void)
{
	bool released = v4l2t_priv_release_sleepers(100);

	V4L2T_PRIV_FOR_EACH(struct v4l2t_device, dev, V4L2T_PRIV_DEVICE) {
		if (dev->fd >= 0 && dev->streaming)
			v4l2t_stream_off(dev);
	}
	released = released || v4l2t_priv_release_sleepers(v4l2t_limit(V4L2T_LIMIT_WAKE));
	V4L2T_PRIV_FOR_EACH(struct v4l2t_device, dev, V4L2T_PRIV_DEVICE) {
		const bool had_buffers = dev->fd >= 0 && dev->count;

		v4l2t_priv_unmap(dev);
		if (had_buffers)
			v4l2t_priv_reqbufs(dev, dev->memory, 0);
		v4l2t_close(dev);
	}
	for (unsigned int i = 0; released && i < v4l2t_priv_local.owned_count; i++)
		munmap(v4l2t_priv_local.owned[i].data, v4l2t_priv_local.owned[i].size);
	v4l2t_priv_local.owned_count = 0;
	return released;
}

static bool v4l2t_priv_try(void (*body)(void))
{
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	const unsigned int undo_count = v4l2t_priv->undo_count;
	const bool probed = v4l2t_priv->probed;
	volatile bool released;

	V4L2T_PRIV_ZERO(*outcome);
	v4l2t_priv->trace.length = 0;
	v4l2t_priv->trace.began_ms = v4l2t_now();
	v4l2t_priv_local.process = getpid();
	v4l2t_priv_local.situation = NULL;
	v4l2t_priv_local.dqbuf_gave_eio = v4l2t_priv_local.signal_lost = false;
	if (!setjmp(v4l2t_priv_local.escape)) {
		body();
		outcome->calls = v4l2t_priv->trace.length;
	}
	outcome->judged = true;
	v4l2t_priv_local.situation = NULL;
	released = v4l2t_priv_tidy();
	/* What is set before the probe ends stays for the whole run. */
	if (probed && !setjmp(v4l2t_priv_local.escape))
		v4l2t_priv_undo(undo_count);
	return released;
}

/* Runs a body, as often as it asks to be, and leaves the verdict in the session. */
void v4l2t_priv_run(void (*body)(void))
{
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	unsigned int suspicions = 0;

	for (unsigned int tries = 1;; tries++) {
		const bool released = v4l2t_priv_try(body);

		/* EIO may mean a lost signal, which is no fault and can spoil any expectation. */
		if (outcome->ending == V4L2T_PRIV_FAIL && v4l2t_priv_local.dqbuf_gave_eio &&
		    (outcome->file || v4l2t_priv_local.signal_lost) && released)
			outcome->ending = v4l2t_priv_local.signal_lost ? V4L2T_PRIV_RETRY :
									 V4L2T_PRIV_SUSPECT;
		suspicions += outcome->ending == V4L2T_PRIV_SUSPECT;
		if (outcome->ending < V4L2T_PRIV_RETRY)
			return;
		if (tries == V4L2T_PRIV_TRIES || !released) {
			outcome->ending = suspicions == tries ? V4L2T_PRIV_FAIL : V4L2T_PRIV_RETRY;
			return;
		}
	}
}

/* The body of every Check test. */
void v4l2t_priv_check(const struct v4l2t_priv_case *test)
{
	struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	const char *name = test->test.name, *calls = "";

	v4l2t_priv->running = name;
	if (!v4l2t_priv->probed)
		v4l2t_priv_run(v4l2t_priv_probe);
	if (v4l2t_priv->probed && v4l2t_priv_why_not(test->needs)) {
		outcome->ending = V4L2T_PRIV_SKIP;
		snprintf(outcome->message, sizeof(outcome->message), "%s",
			 v4l2t_priv_why_not(test->needs));
	} else if (v4l2t_priv->probed) {
		v4l2t_priv_run(test->body);
	}
	if (outcome->ending == V4L2T_PRIV_UNTESTABLE) {
		v4l2t_priv->untestable = true;
		snprintf(v4l2t_priv->no_frames, sizeof(v4l2t_priv->no_frames), "%.500s",
			 outcome->message);
	}
	if (outcome->ending == V4L2T_PRIV_FAIL) {
		v4l2t_priv_report(name, name);
		if (outcome->blamed)
			v4l2t_priv_report(outcome->blamed, name);
	}
	if (v4l2t_priv->supervised)
		return;
	if (outcome->ending == V4L2T_PRIV_FAIL || outcome->ending == V4L2T_PRIV_BROKEN) {
		for (unsigned int i = outcome->calls > 5 ? outcome->calls - 5 : 0;
		     i < outcome->calls; i++)
			calls = v4l2t_priv_text(
				"%s\n          %s", calls,
				v4l2t_priv_call_text(
					&v4l2t_priv->trace
						 .calls[i % V4L2T_PRIV_COUNT(
								    v4l2t_priv->trace.calls)]));
		ck_abort_msg("%s\n      Rule: %.500s\n      %s%s", name, test->rule,
			     outcome->message, calls);
	}
	*(outcome->ending < V4L2T_PRIV_SKIP ? &v4l2t_priv->passed : &v4l2t_priv->skipped) += 1;
	printf("%s  %s%s%s\n",
	       outcome->ending == V4L2T_PRIV_PASS ? "PASS" :
	       outcome->ending == V4L2T_PRIV_WARN ? "WARN" :
						    "SKIP",
	       name, *outcome->message ? ": " : "", outcome->message);
	fflush(stdout);
}

/* Cases run in link order, and within a file from top to bottom; those with hooks come last. */
void v4l2t_priv_register(struct v4l2t_priv_case *added)
{
	struct v4l2t_priv_case **link = &v4l2t_priv_cases;
	const unsigned int hooks = added->needs & V4L2T_PRIV_HOOKS;

	while (*link && ((*link)->needs & V4L2T_PRIV_HOOKS) <= hooks)
		link = &(*link)->next;
	added->next = *link;
	*link = added;
}

TCase *v4l2t_tcase(const char *device)
{
	TCase *tcase = tcase_create("v4l2test");

	v4l2t_priv = v4l2t_priv_new_session(device);
	if (!v4l2t_priv->backend) {
		fprintf(stderr, "%s: %s\n", device,
			v4l2t_priv_make_mock ?
				"no such mock" :
				"built without the mock: put v4l2test_mock.h on the include path");
		exit(64);
	}
	tcase_set_timeout(tcase, 120);
	for (const struct v4l2t_priv_case *test = v4l2t_priv_cases; test; test = test->next)
		tcase_add_test(tcase, &test->test);
	return tcase;
}

/* Some of Check's variables can empty a run in silence, and others make it write files. */
void v4l2t_priv_clear_environment(void)
{
	static const char *const names[] = {
		"CK_RUN_SUITE",	       "CK_RUN_CASE",	   "CK_INCLUDE_TAGS",
		"CK_EXCLUDE_TAGS",     "CK_FORK",	   "CK_TIMEOUT_MULTIPLIER",
		"CK_MAX_MSG_SIZE",     "CK_LOG_FILE_NAME", "CK_XML_LOG_FILE_NAME",
		"CK_TAP_LOG_FILE_NAME"
	};

	for (size_t i = 0; i < V4L2T_PRIV_COUNT(names); i++)
		unsetenv(names[i]);
}

int v4l2t_main(int argc, char **argv)
{
	const int at = argc == 3 && !strcmp(argv[1], "-d") ? 2 : 1;
	Suite *suite;
	SRunner *runner;
	TestResult **failures;
	int failed;

	if (argc > at + 1 || (argc > at && argv[at][0] == '-')) {
		fprintf(stderr, "usage: %s [[-d] DEVICE]\n", argv[0]);
		return 64;
	}
	v4l2t_priv_clear_environment();
	setenv("TEMP", "/tmp", 0); /* or Check would write to the current directory */
	suite = suite_create("v4l2test");
	suite_add_tcase(suite, v4l2t_tcase(argc > at ? argv[at] : "/dev/video0"));
	runner = srunner_create(suite);
	srunner_run_all(runner, CK_SILENT);
	failed = srunner_ntests_failed(runner);
	failures = srunner_failures(runner);
	for (int i = 0; i < failed; i++)
		printf("FAIL  %s\n", tr_msg(failures[i]));
	free((void *)failures);
	srunner_free(runner);
	printf("%u passed, %d failed, %u skipped\n", v4l2t_priv->passed, failed,
	       v4l2t_priv->skipped);
	if (fflush(stdout))
		return 74;
	return failed ? 1 : v4l2t_priv->untestable ? 69 : v4l2t_priv->passed ? 0 : 4;
}

#if __has_include("v4l2test_mock.h")
#include "v4l2test_mock.h"
#endif

#endif /* V4L2T_IMPLEMENTATION */
