// SPDX-License-Identifier: MIT
/* The machine's other V4L2 nodes, and who uses them. */
#include "device.h"

#include <glob.h>
#include <limits.h>
#include <sys/wait.h>

#include "files.h"
#include "text.h"

static int by_version(const void *a, const void *b)
{
	return strverscmp(*(const char *const *)a, *(const char *const *)b);
}

struct words find_nodes(void)
{
	static const char *const kinds[] = { "video", "vbi", "swradio", "v4l-touch", "radio" };
	struct words nodes = { 0 };

	for (size_t i = 0; i < COUNT(kinds); i++) {
		glob_t found;

		if (glob(v4l2t_priv_text("/dev/%s[0-9]*", kinds[i]), GLOB_NOSORT, NULL, &found))
			continue;
		qsort(found.gl_pathv, found.gl_pathc, sizeof(*found.gl_pathv), by_version);
		for (size_t at = 0; at < found.gl_pathc; at++)
			add_word(&nodes, text("%s", found.gl_pathv[at]));
		globfree(&found);
	}
	return nodes;
}

void list_devices(void)
{
	static struct words nodes;

	nodes = find_nodes();
	if (!nodes.count)
		complain("no V4L2 nodes in /dev: try -d mock");
	for (size_t i = 0; i < nodes.count && !stop_signal(); i++) {
		struct device_report report = { 0 };
		struct child child;
		char *state;

		begin_session(nodes.list[i], false);
		child = probe_again();
		describe_session(&report);
		state = printable("%s", child.problem ? child.problem : !v4l2t_priv->probed ? v4l2t_priv->outcome.message : *v4l2t_priv->no_io ? v4l2t_priv->no_io : report.format);
		printf("%-16s %-12s %-32s %s\n", nodes.list[i], report.driver, report.card, state);
		free(state);
		free(report.driver);
		free(report.card);
		free(report.bus);
		free(report.format);
		free_child(&child);
	}
}

/* Compares links and not the nodes behind them: stat() on another program's files could hang. */
char *other_user(const char *path)
{
	char *node = realpath(path, NULL), *user = NULL;
	glob_t found;

	if (!node || glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &found)) {
		free(node);
		return NULL;
	}
	for (size_t i = 0; i < found.gl_pathc && !user; i++) {
		const int process = (int)strtol(found.gl_pathv[i] + strlen("/proc/"), NULL, 10);
		char target[256] = "";
		const char *name;

		if (readlink(found.gl_pathv[i], target, sizeof(target) - 1) < 0 || strcmp(target, node) != 0)
			continue;
		name = v4l2t_priv_proc(process, "comm");
		/* A stuck child of this run is the driver's doing; another run's is not ours. */
		if (!is_own_child(process) && !is_own_child(getpgid(process)))
			user = printable("%.*s (process %d)", (int)strcspn(name, "\n"), name, process);
	}
	globfree(&found);
	free(node);
	return user;
}

static struct v4l2t_priv_session *companion;
static char *companion_path;

static void stream_for_ever(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	v4l2t_start(dev);
	for (;;) {
		v4l2t_frame_within(dev, 1000);
		v4l2t_queue_all(dev);
	}
}

static void try_companion(const char *path, const struct v4l2_capability *metadata)
{
	const struct v4l2t_facts *facts = v4l2t_facts();

	snprintf(companion_path, PATH_MAX, "%s", path);
	v4l2t_priv->probed = false;
	v4l2t_priv_run(v4l2t_priv_probe);
	if (v4l2t_priv->probed && v4l2t_has(V4L2T_NEEDS_STREAMING | V4L2T_NEEDS_ONE_QUEUE) && facts->cap.device_caps & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE) && !memcmp(facts->cap.bus_info, metadata->bus_info, sizeof(metadata->bus_info)))
		v4l2t_priv_run(stream_for_ever);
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
		try_companion(text("%s/video", path), &metadata);
		return;
	}
	while (own < nodes.count && !same_path(nodes.list[own], path))
		own++;
	for (size_t i = 0; i < nodes.count; i++) {
		const char *node = nodes.list[i < own ? own - 1 - i : i];

		if (i != own && !strncmp(node, "/dev/video", strlen("/dev/video")))
			try_companion(node, &metadata);
	}
}

pid_t start_companion(struct lines *notes)
{
	struct v4l2t_timer timer = v4l2t_timer_for(call_limit());
	pid_t process;

	if (v4l2t_facts()->format.type != V4L2_BUF_TYPE_META_CAPTURE)
		return 0;
	companion_path = shared_memory(PATH_MAX);
	companion = shared_memory(sizeof(*companion));
	companion->backend = v4l2t_priv_is_mock(v4l2t_priv->path) ? v4l2t_priv->backend : &v4l2t_priv_system;
	companion->path = companion_path;
	companion->scale = options.scale;
	companion->buffers = 4;
	companion->running = "";
	process = start_child(companion_job);
	while (process > 0 && !companion->delivered && !stop_signal() && v4l2t_timer_running(&timer)) {
		if (waitpid(process, NULL, WNOHANG))
			return 0;
		v4l2t_nap(5);
	}
	if (process > 0 && !companion->delivered)
		stop_child(process);
	if (process <= 0 || !companion->delivered)
		return 0;
	v4l2t_priv->accompanied = true;
	add_line(notes, "%s streamed during the run, since metadata may depend on it.", companion_path);
	return process;
}
