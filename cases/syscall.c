// SPDX-License-Identifier: MIT
/* Errors that Linux gives before a driver is asked. The pages promise them; no driver can fail. */
#include "v4l2test.h"

static int closed_descriptor(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	const int fd = dev->fd;

	v4l2t_close(dev);
	return fd;
}

static void *forbidden_page(void)
{
	void *page = v4l2t_alloc(4096);

	mprotect(page, 4096, PROT_NONE);
	return page;
}

static void gives_ebadf(enum v4l2t_op op, int wrong_mode)
{
	struct v4l2t_priv_call call =
		v4l2t_priv_call_on(closed_descriptor(), op, 0, v4l2t_alloc(3), 3);

	v4l2t_assert_result(v4l2t_priv_do(call), -EBADF);
	call.fd = v4l2t_open_mode(wrong_mode | O_NONBLOCK)->fd;
	v4l2t_assert_result(v4l2t_priv_do(call), -EBADF);
}

V4L2T_CASE(read_ebadf, V4L2T_NEEDS_NOTHING,
	   "read() on a closed or write-only descriptor gives EBADF.")
{
	gives_ebadf(V4L2T_READ, O_WRONLY);
}

V4L2T_CASE(write_ebadf, V4L2T_NEEDS_NOTHING,
	   "write() on a closed or read-only descriptor gives EBADF.")
{
	gives_ebadf(V4L2T_WRITE, O_RDONLY);
}

V4L2T_CASE(poll_efault, V4L2T_NEEDS_NOTHING, "poll() with an inaccessible array gives EFAULT.")
{
	v4l2t_assert_result(v4l2t_poll_fds(forbidden_page(), 1, 0), -EFAULT);
}

V4L2T_CASE(poll_ebadf, V4L2T_NEEDS_NOTHING, "poll() on a closed descriptor gives EBADF.", NULL,
	   "Linux sets POLLNVAL.")
{
	struct pollfd entry = { closed_descriptor(), POLLIN, 0 };
	const long result = v4l2t_poll_fds(&entry, 1, 0);

	if (result == 1 && entry.revents == POLLNVAL)
		v4l2t_note("Linux sets POLLNVAL instead.");
	else
		v4l2t_assert_result(result, -EBADF);
}

V4L2T_CASE(poll_einval_nfds, V4L2T_NEEDS_NOTHING,
	   "poll() with more entries than RLIMIT_NOFILE gives EINVAL.")
{
	struct pollfd entries[65];
	struct rlimit before, lowered;
	long result;

	for (size_t i = 0; i < V4L2T_PRIV_COUNT(entries); i++)
		entries[i] = (struct pollfd){ -1, POLLIN, 0 };
	if (getrlimit(RLIMIT_NOFILE, &before))
		v4l2t_broken("Cannot read RLIMIT_NOFILE: %s.", strerror(errno));
	lowered = (struct rlimit){ V4L2T_PRIV_COUNT(entries) - 1, before.rlim_max };
	if (setrlimit(RLIMIT_NOFILE, &lowered))
		v4l2t_broken("Cannot lower RLIMIT_NOFILE: %s.", strerror(errno));
	result = v4l2t_poll_fds(entries, V4L2T_PRIV_COUNT(entries), 0);
	setrlimit(RLIMIT_NOFILE, &before);
	v4l2t_assert_result(result, -EINVAL);
}

V4L2T_CASE(select_efault, V4L2T_NEEDS_NOTHING, "select() with an inaccessible set gives EFAULT.",
	   NULL,
	   "The C library reads the timeout itself, so a bad one crashes there, and is not tried.")
{
	for (int set = 0; set < 3; set++) {
		struct timeval at_once = { 0, 0 };
		fd_set *sets[3] = { NULL, NULL, NULL };

		sets[set] = forbidden_page();
		v4l2t_assert_result(v4l2t_select_sets(1, sets[0], sets[1], sets[2], &at_once),
				    -EFAULT);
	}
}

V4L2T_CASE(select_ebadf, V4L2T_NEEDS_NOTHING, "select() on a closed descriptor gives EBADF.")
{
	v4l2t_assert_result(v4l2t_priv_do(v4l2t_priv_call_on(closed_descriptor(), V4L2T_SELECT,
							     POLLIN, NULL, 0)),
			    -EBADF);
}

V4L2T_CASE(select_einval_nfds, V4L2T_NEEDS_NOTHING,
	   "select() with nfds below 0 or above FD_SETSIZE gives EINVAL.", NULL,
	   "Linux accepts a large nfds.")
{
	struct timeval at_once = { 0, 0 };
	long result;

	v4l2t_assert_result(v4l2t_select_sets(-1, NULL, NULL, NULL, &at_once), -EINVAL);
	result = v4l2t_select_sets(FD_SETSIZE + 1, NULL, NULL, NULL, &at_once);
	if (result)
		v4l2t_assert_result(result, -EINVAL);
	else
		v4l2t_note("Linux accepts an nfds above FD_SETSIZE.");
}
