/* SPDX-License-Identifier: MIT */
/* With `cc -include`, this turns a reproducer's system calls to the mock that $MOCK names. */
#define _GNU_SOURCE
#define V4L2T_IMPLEMENTATION
#include "v4l2test.h"

static const struct v4l2t_priv_backend *mock;

__attribute__((constructor)) static void make_mock(void)
{
	mock = v4l2t_priv_mock_make(getenv("MOCK"));
}

#define open mock->open
#define close mock->close
#define read mock->read
#define write mock->write
#define ioctl(fd, request, arg) mock->ioctl(fd, request, arg)
#define mmap(where, length, protection, flags, fd, offset)               \
	((fd) < 0 ? mmap(where, length, protection, flags, fd, offset) : \
		    mock->map(fd, length, offset))
#define poll(fds, count, timeout_ms) mock->poll(fds, count, timeout_ms)
#define select mock->select
#define epoll_ctl mock->epoll_ctl
#define epoll_wait mock->epoll_wait
