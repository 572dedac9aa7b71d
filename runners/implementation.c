// SPDX-License-Identifier: MIT
/* The header's implementation and the mock, and what the command adapts of its two libraries. */
#define V4L2T_IMPLEMENTATION
#include "v4l2test.h"

#ifdef WITH_LIBV4L2
#include <libv4l2.h>
#endif

#include "device.h"
#include "report.h"

const char suite_version[] = V4L2T_VERSION;

/*
 * Check keeps its messages in a temporary file, which a read-only root cannot give it. These stand
 * in for the C library's functions, under both names, and give it memory instead.
 */
int temporary_file(char *pattern) __asm__("mkstemp");
int temporary_file64(char *pattern) __asm__("mkstemp64");

int temporary_file(char *pattern)
{
	return strstr(pattern, "/check_XXXXXX") ? memfd_create("check", MFD_CLOEXEC) :
						  mkostemp(pattern, 0);
}

int temporary_file64(char *pattern)
{
	return temporary_file(pattern);
}

#ifdef WITH_LIBV4L2
static int wrapped_open(const char *path, int flags)
{
	return v4l2_open(path, flags | O_CLOEXEC);
}

static int wrapped_ioctl(int fd, unsigned long request, void *arg)
{
	return v4l2_ioctl(fd, request, arg);
}

static void *wrapped_map(int fd, size_t length, uint32_t offset)
{
	return v4l2_mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
}

/* The library has no poll of its own. */
const struct v4l2t_priv_backend *const wrapper_backend = &(const struct v4l2t_priv_backend){
	wrapped_open, v4l2_close, v4l2_read, v4l2_write, wrapped_ioctl, wrapped_map,
	v4l2_munmap,  poll,	  select,    epoll_ctl,	 epoll_wait,	NULL,
};
#else
const struct v4l2t_priv_backend *const wrapper_backend;
#endif
