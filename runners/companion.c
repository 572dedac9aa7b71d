// SPDX-License-Identifier: MIT
/*
 * The video node beside a metadata node. Captured metadata may come only while it streams, and
 * metadata that is sent may change its picture controls.
 */
#include "device.h"

#include <limits.h>
#include <sys/wait.h>

#include "files.h"
#include "text.h"

static struct v4l2t_priv_session *companion;
static char *companion_path;
static void (*companion_task)(void);
static pid_t streamer;

static void stream_for_ever(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	v4l2t_start(dev);
	for (;;) {
		v4l2t_frame_within(dev, 1000);
		v4l2t_queue_all(dev);
	}
}

static void remember_picture(void)
{
	const struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	for (uint32_t id = V4L2_CID_BRIGHTNESS; id <= V4L2_CID_HUE; id++) {
		struct v4l2_control control = { .id = id };

		if (!v4l2t_ioctl(dev, VIDIOC_G_CTRL, &control))
			v4l2t_restore_later(VIDIOC_S_CTRL, &control);
	}
}

static bool try_companion(const char *path, const struct v4l2_capability *metadata)
{
	const struct v4l2_capability *cap = &v4l2t_facts()->cap;

	snprintf(companion_path, PATH_MAX, "%s", path);
	v4l2t_priv->probed = false;
	v4l2t_priv_run(v4l2t_priv_probe);
	if (!v4l2t_priv->probed || !v4l2t_has(V4L2T_NEEDS_STREAMING | V4L2T_NEEDS_ONE_QUEUE) ||
	    !(cap->device_caps & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE)) ||
	    memcmp(cap->bus_info, metadata->bus_info, sizeof(cap->bus_info)) != 0)
		return false;
	v4l2t_priv->probed = false; /* so that what the task remembers lasts for the run */
	v4l2t_priv_run(companion_task);
	v4l2t_priv->probed = true;
	return v4l2t_priv->outcome.ending == V4L2T_PRIV_PASS;
}

/* A camera with several streams has a metadata node after each, so look backwards first. */
static void companion_job(void)
{
	const struct v4l2_capability metadata = v4l2t_facts()->cap;
	const char *path = v4l2t_priv->path;
	const struct words nodes = find_nodes();
	size_t own = 0;

	v4l2t_priv = companion;
	if (v4l2t_priv_is_mock(path)) {
		try_companion(v4l2t_priv_text("%s/video", path), &metadata);
		return;
	}
	while (own < nodes.count && !same_path(nodes.list[own], path))
		own++;
	for (size_t i = 0; i < nodes.count; i++) {
		const char *node = nodes.list[i < own ? own - 1 - i : i];

		if (i != own && !strncmp(node, "/dev/video", strlen("/dev/video")) &&
		    try_companion(node, &metadata))
			return;
	}
}

void start_companion(struct lines *notes)
{
	struct v4l2t_timer timer = v4l2t_timer_for(call_limit());
	const uint32_t type = v4l2t_facts()->format.type;

	companion = NULL;
	if (type != V4L2_BUF_TYPE_META_CAPTURE && type != V4L2_BUF_TYPE_META_OUTPUT)
		return;
	companion_path = shared_memory(PATH_MAX);
	companion = shared_memory(sizeof(*companion));
	companion->backend =
		v4l2t_priv_is_mock(v4l2t_priv->path) ? v4l2t_priv->backend : &v4l2t_priv_system;
	companion->path = companion_path;
	companion->scale = options.scale;
	companion->buffers = 4;
	companion->running = "";
	companion_task = type == V4L2_BUF_TYPE_META_CAPTURE ? stream_for_ever : remember_picture;
	streamer = start_child(companion_job);
	while (streamer > 0 && !companion->delivered && !stop_signal() &&
	       v4l2t_timer_running(&timer)) {
		if (waitpid(streamer, NULL, WNOHANG))
			streamer = 0;
		v4l2t_nap(5);
	}
	v4l2t_priv->accompanied = streamer > 0 && companion->delivered;
	if (v4l2t_priv->accompanied)
		add_line(notes, "%s streamed during the run, since metadata may depend on it.",
			 companion_path);
}

void stop_companion(struct lines *notes)
{
	struct v4l2t_priv_session *own = v4l2t_priv;

	if (!companion)
		return;
	if (streamer > 0)
		stop_child(streamer);
	v4l2t_priv = companion;
	restore_device(notes, true);
	v4l2t_priv = own;
}
