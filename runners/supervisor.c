// SPDX-License-Identifier: MIT
#include "supervisor.h"

#include <sys/prctl.h>
#include <sys/wait.h>

#include "files.h"
#include "text.h"

static volatile sig_atomic_t stopped_by;
static int output_fd = -1;
static fd_set inherited;

static void note_signal(int number)
{
	stopped_by = number;
}

int stop_signal(void)
{
	return stopped_by;
}

void stop_run(int signal_number)
{
	stopped_by = signal_number;
}

void set_up_supervisor(void)
{
	const struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };
	sigset_t children;

	/* A closed standard descriptor must stay unusable, and not become one of our files. */
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/", O_RDONLY) < 0)
			exit(STATUS_CANNOT_WRITE);
	for (int fd = STDERR_FILENO + 1; fd < FD_SETSIZE; fd++)
		if (fcntl(fd, F_GETFD) == 0)
			FD_SET(fd, &inherited);
	output_fd = memfd_create("v4l2test-output", MFD_CLOEXEC);
	if (output_fd < 0)
		die(STATUS_FAILED, "memfd_create: %s", strerror(errno));
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigprocmask(SIG_SETMASK, &children, NULL);
}

void *shared_memory(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		die(STATUS_FAILED, "cannot allocate shared memory: %s", strerror(errno));
	return memory;
}

double call_limit(void)
{
	return v4l2t_limit(V4L2T_LIMIT_START) + 5000 * v4l2t_priv->scale;
}

double short_limit(void)
{
	return v4l2t_limit(V4L2T_LIMIT_WAKE) + 2 * v4l2t_facts()->first_frame_ms;
}

/* A child that gets stuck must hold none of our descriptors, or a reader would wait for ever. */
static void detach(void)
{
	const struct rlimit no_core = { 0, 0 };
	sigset_t none;
	int empty;

	setpgid(0, 0);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/* The kernel's warnings name the process, which is how they are traced to a case. */
	prctl(PR_SET_NAME, v4l2t_priv_text("v4l2t-%d", getpid()));
	setrlimit(RLIMIT_CORE, &no_core);
	empty = memfd_create("v4l2test-input", 0);
	dup2(empty, STDIN_FILENO);
	close(empty);
	dup2(output_fd, STDOUT_FILENO);
	dup2(output_fd, STDERR_FILENO);
	for (int fd = 0; fd < FD_SETSIZE; fd++)
		if (FD_ISSET(fd, &inherited))
			close(fd);
	signal(SIGINT, SIG_DFL);
	signal(SIGTERM, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

pid_t start_child(void (*job)(void))
{
	pid_t process;

	fflush(stdout);
	process = fork();
	if (!process) {
		detach();
		job();
		fflush(stdout);
		_exit(0);
	}
	if (process > 0)
		setpgid(process, process);
	return process;
}

/* Waits a little, and returns the time that counts against a limit: see struct v4l2t_timer. */
static double doze(void)
{
	const struct timespec slice = { 0, 100000000 };
	const double before = v4l2t_now();
	sigset_t children;

	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	sigtimedwait(&children, NULL, &slice);
	return v4l2t_priv_min(v4l2t_now() - before, 200);
}

bool stop_child(pid_t process)
{
	double waited_ms = 0;

	kill(-process, SIGKILL);
	while (!waitpid(process, NULL, WNOHANG)) {
		if (waited_ms > v4l2t_priv_max(2000, short_limit()))
			return false;
		waited_ms += doze();
	}
	return true;
}

bool is_own_child(pid_t process)
{
	siginfo_t info;

	return process > 0 && !waitid(P_PID, process, &info, WEXITED | WNOHANG | WNOWAIT);
}

/* The main thread's call if it is in one, since a sleeper's may be meant to sleep. */
static const struct v4l2t_priv_call *open_call(pid_t process)
{
	const struct v4l2t_priv_trace *trace = &v4l2t_priv->trace;
	const struct v4l2t_priv_call *found = NULL;

	for (unsigned int back = 1; back <= trace->length && back <= COUNT(trace->calls); back++) {
		const struct v4l2t_priv_call *call =
			&trace->calls[(trace->length - back) % COUNT(trace->calls)];

		if (!call->returned && (!found || call->thread == process))
			found = call;
	}
	return found;
}

static void add_lines(struct lines *lines, const char *prefix, char *contents, size_t most)
{
	char *rest;

	for (char *line = contents ? strtok_r(contents, "\n", &rest) : NULL; line && most--;
	     line = strtok_r(NULL, "\n", &rest))
		add_line(lines, "%s%.300s", prefix, line + (strncmp(line, "[<0>] ", 6) ? 0 : 6));
}

static void describe_hang(struct child *child, double waited_ms, bool endless)
{
	const struct v4l2t_priv_call *call = open_call(child->process);
	const int thread = call ? call->thread : child->process;
	size_t length;
	char *stack =
		read_file(v4l2t_priv_text("/proc/%d/task/%d/stack", thread, thread), 4096, &length);

	snprintf(child->call, sizeof(child->call), "%s",
		 call			    ? v4l2t_priv_call_name(call) :
		 v4l2t_priv->outcome.judged ? "The process's exit" :
					      "The case");
	if (endless)
		append(&child->problem, "The case has not ended after %.0f s.", waited_ms / 1e3);
	else if (v4l2t_priv_thread_sleeps(thread))
		append(&child->problem, "%s has not returned after %.0f s. It sleeps in %s.",
		       child->call, waited_ms / 1e3, v4l2t_priv_place(thread));
	else
		append(&child->problem, "%s has not returned after %.0f s. It spins on the CPU.",
		       child->call, waited_ms / 1e3);
	add_lines(&child->stack, "Kernel stack: ", stack, 8);
	free(stack);
}

static void collect_output(struct child *child)
{
	char contents[4096];
	const ssize_t length = pread(output_fd, contents, sizeof(contents) - 1, 0);

	if (length <= 0)
		return;
	contents[length] = 0;
	add_lines(&child->output, "Output: ", contents, 20);
	if (ftruncate(output_fd, 0) || lseek(output_fd, 0, SEEK_SET))
		add_line(&child->output, "Output may be repeated: %s", strerror(errno));
}

static double limit_now(const struct child *child, const struct patience *patience)
{
	const struct v4l2t_priv_call *call =
		patience->known_hang ? open_call(child->process) : NULL;

	return call && !strcmp(v4l2t_priv_call_name(call), patience->known_hang) ? short_limit() :
	       patience->call_ms ? patience->call_ms :
				   call_limit();
}

static void watch(struct child *child, const struct patience *patience)
{
	unsigned int progress = v4l2t_priv->progress;
	double idle_ms = 0, total_ms = 0;
	int status = 0;

	while (!waitpid(child->process, &status, WNOHANG)) {
		const double whole_limit =
			20 * call_limit() + 30.0 * v4l2t_priv->frames * v4l2t_facts()->period_ms;
		double slept_ms;

		if (stopped_by && !patience->despite_signal) {
			child->end = CHILD_INTERRUPTED;
			append(&child->problem, "Interrupted by signal %d (%s).", stopped_by,
			       strsignal(stopped_by));
			return;
		}
		if (idle_ms > limit_now(child, patience) || total_ms > whole_limit) {
			child->end = CHILD_HUNG;
			describe_hang(child, total_ms > whole_limit ? total_ms : idle_ms,
				      total_ms > whole_limit);
			return;
		}
		slept_ms = doze();
		total_ms += slept_ms;
		idle_ms = progress == v4l2t_priv->progress ? idle_ms + slept_ms : 0;
		progress = v4l2t_priv->progress;
	}
	child->end = status ? CHILD_CRASHED : CHILD_FINISHED;
	if (WIFSIGNALED(status))
		append(&child->problem, "The case's process died of signal %d (%s).",
		       WTERMSIG(status), strsignal(WTERMSIG(status)));
	else if (status)
		append(&child->problem, "The case's process exited with status %d.",
		       WEXITSTATUS(status));
}

struct child supervise(void (*job)(void), struct patience patience)
{
	struct child child = { .end = CHILD_CRASHED };

	V4L2T_PRIV_ZERO(v4l2t_priv->outcome);
	v4l2t_priv->trace.length = 0;
	child.process = start_child(job);
	if (child.process < 0) {
		append(&child.problem, "Cannot fork: %s.", strerror(errno));
		return child;
	}
	watch(&child, &patience);
	if (child.end == CHILD_HUNG || child.end == CHILD_INTERRUPTED)
		child.left_behind = !stop_child(child.process);
	if (child.left_behind)
		append(&child.problem, "It ignores SIGKILL, and is left behind as process %d.",
		       child.process);
	if (v4l2t_priv->hook_group)
		kill(-v4l2t_priv->hook_group, SIGKILL);
	v4l2t_priv->hook_group = 0;
	collect_output(&child);
	return child;
}

void free_child(struct child *child)
{
	free(child->problem);
	free_lines(&child->stack);
	free_lines(&child->output);
}
