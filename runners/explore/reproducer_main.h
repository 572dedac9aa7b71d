/* SPDX-License-Identifier: MIT */
/* What a reproducer has besides its steps. Only reproducers compile it, by the rules in steps.h. */

static long show(const char *step, long answer)
{
	if (answer < 0)
		printf("%s: %s\n", step, strerror((int)-answer));
	else
		printf("%s = %#lx\n", step, answer);
	set_alarm(); /* for the next step */
	return answer;
}

/* If the way to the fault is blocked, this try cannot tell. */
static void need(bool done)
{
	if (!done)
		_exit(2);
}

static bool kernel_warned(int log)
{
	char record[8192];
	ssize_t length;

	while ((length = read(log, record, sizeof(record) - 1)) > 0) {
		record[length] = 0;
		if (strstr(record, "WARNING: ") || strstr(record, "BUG") ||
		    strstr(record, "Oops") || strstr(record, "UBSAN: "))
			return puts(record) != EOF;
	}
	return false;
}

static bool is_usable(void)
{
	struct v4l2_requestbuffers none = { .type = camera.type, .memory = V4L2_MEMORY_MMAP };
	struct v4l2_format format = { .type = camera.type };
	struct v4l2_capability cap;
	const int fd = open(camera.path, O_RDWR | O_NONBLOCK);

	return fd >= 0 && !ioctl(fd, VIDIOC_QUERYCAP, &cap) &&
	       (!camera.type || !ioctl(fd, VIDIOC_G_FMT, &format)) &&
	       (!ioctl(fd, VIDIOC_REQBUFS, &none) || errno != EBUSY) && !close(fd);
}

static bool shows_fault(void);

/* Each try has a process of its own, since a call may never return. */
int main(int argc, char **argv)
{
	/* for: warning */
	const int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);
	bool shown = false, told = false;
	int status;

	setlinebuf(stdout);
	catch_signal(SIGALRM);
	camera.path = argc > 1 ? argv[1] : camera.path;
	/* for: warning */
	if (lseek(log, 0, SEEK_END) < 0)
		err(2, "/dev/kmsg");
	if (!is_usable())
		err(2, "%s", camera.path);
	for (int try = 0; try < 6 && !shown; try++) {
		const pid_t child = fork();

		if (child < 0)
			err(2, "fork");
		if (!child)
			_exit(shows_fault());
		alarm(camera.try_seconds);
		if (waitpid(child, &status, 0) < 0) {
			kill(child, SIGKILL);
			errx(camera.hang_status, "A call never returned.");
		}
		told |= !status;
		shown = WIFEXITED(status) && WEXITSTATUS(status) == 1;
		/* for: warning */
		shown = kernel_warned(log);
	}
	if (!shown && !told)
		errx(2, "The steps that lead to the fault could not be made.");
	puts(shown ? "The fault is there." : "The fault did not show.");
	return shown;
}
