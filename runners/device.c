// SPDX-License-Identifier: MIT
#include "device.h"

#include "text.h"

#define GIVE_UP(...) v4l2t_priv_end(V4L2T_PRIV_UNTESTABLE, NULL, 0, __VA_ARGS__)

static struct {
	enum health health;
	unsigned int settings; /* undo entries that last for the run */
} * state;

static const uint8_t *stream;
static size_t stream_size;

void load_stream(void)
{
	const int fd = open(options.stream_from, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat file;

	if (fd < 0 || fstat(fd, &file))
		die(STATUS_USAGE, "cannot read %s: %s", options.stream_from, strerror(errno));
	if (!S_ISREG(file.st_mode) || !file.st_size)
		die(STATUS_USAGE, "cannot read %s: it is %s", options.stream_from,
		    S_ISREG(file.st_mode) ? "empty" : "not a regular file");
	stream_size = (size_t)file.st_size;
	stream = mmap(NULL, stream_size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (stream == MAP_FAILED)
		die(STATUS_USAGE, "cannot read %s: %s", options.stream_from, strerror(errno));
	close(fd);
}

static bool is_video(uint32_t type)
{
	return V4L2_TYPE_IS_MULTIPLANAR(type) || type == V4L2_BUF_TYPE_VIDEO_CAPTURE ||
	       type == V4L2_BUF_TYPE_VIDEO_OUTPUT;
}

static bool is_vbi(uint32_t type)
{
	return type >= V4L2_BUF_TYPE_VBI_CAPTURE && type <= V4L2_BUF_TYPE_SLICED_VBI_OUTPUT;
}

static uint32_t format_code(const struct v4l2_format *format)
{
	return is_video(format->type) ? format->fmt.pix.pixelformat : format->fmt.meta.dataformat;
}

static const char *describe_format(const struct v4l2_format *format)
{
	const struct v4l2_pix_format *pix = &format->fmt.pix;
	const uint32_t code = format_code(format);
	const char *name = v4l2t_priv_text("%c%c%c%c", code & 0x7f, code >> 8 & 0x7f,
					   code >> 16 & 0x7f, code >> 24 & 0x7f);

	if (is_video(format->type))
		return v4l2t_priv_text("%s %ux%u", name, pix->width, pix->height);
	return format->type >= V4L2_BUF_TYPE_SDR_CAPTURE ? name : "";
}

/* Whether the driver took the format and size as they were asked for. */
static bool try_format(const struct v4l2t_device *dev, struct v4l2_format *format)
{
	struct v4l2_pix_format *pix = &format->fmt.pix;

	*format = (struct v4l2_format){ .type = dev->type };
	v4l2t_ioctl(dev, VIDIOC_G_FMT, format);
	if (options.pixelformat && is_video(dev->type))
		pix->pixelformat = options.pixelformat;
	else if (options.pixelformat)
		format->fmt.meta.dataformat = options.pixelformat;
	if (options.width && is_video(dev->type)) {
		pix->width = options.width;
		pix->height = options.height;
	}
	if (V4L2_TYPE_IS_MULTIPLANAR(dev->type))
		V4L2T_PRIV_ZERO(format->fmt.pix_mp.plane_fmt);
	else if (is_video(dev->type))
		pix->bytesperline = pix->sizeimage = 0;
	return !v4l2t_ioctl(dev, VIDIOC_S_FMT, format) &&
	       (!options.pixelformat || format_code(format) == options.pixelformat) &&
	       (!options.width || (is_video(dev->type) && pix->width == options.width &&
				   pix->height == options.height));
}

/* On a memory-to-memory node, it is enough that one side takes it. */
static void set_format(struct v4l2t_device *dev)
{
	struct v4l2_format format;
	const bool fed = dev->feed && try_format(dev->feed, &format);

	if (!try_format(dev, &format) && !fed)
		GIVE_UP("the driver does not take that format or size, and has \"%s\" instead: see "
			"v4l2-ctl --list-formats-ext",
			describe_format(&format));
}

void begin_session(const char *path, bool wrapped)
{
	if (!state)
		state = shared_memory(sizeof(*state));
	v4l2t_priv = v4l2t_priv_new_session(path);
	if (wrapped)
		v4l2t_priv->backend = wrapper_backend;
	v4l2t_priv->supervised = true;
	v4l2t_priv->scale = options.scale;
	v4l2t_priv->buffers = options.buffers;
	v4l2t_priv->frames = options.frames;
	v4l2t_priv->type = options.buffer_type;
	v4l2t_priv->input = stream;
	v4l2t_priv->input_size = stream_size;
	v4l2t_priv->hook = cause_fault;
	v4l2t_priv->hook_commands = hook_commands();
	v4l2t_priv->hooks |= hook_commands();
	if (options.pixelformat || options.width)
		v4l2t_priv->configure = set_format;
}

static void remember(const struct v4l2t_device *dev, unsigned long get, unsigned long set,
		     void *setting)
{
	if (!v4l2t_ioctl(dev, get, setting))
		v4l2t_restore_later(set, setting);
}

/* An input resets the format, and a format the rest, so they are put back in that order. */
static void remember_settings(const struct v4l2t_device *dev)
{
	struct v4l2_streamparm parm = { .type = dev->type };
	struct v4l2_format format = { .type = dev->type };
	struct v4l2_selection compose = { .type = dev->type, .target = V4L2_SEL_TGT_COMPOSE };
	struct v4l2_selection crop = { .type = dev->type, .target = V4L2_SEL_TGT_CROP };

	/* If the queue is of the other VBI type now, it must end so. */
	if (is_vbi(options.buffer_type) &&
	    v4l2t_priv_reqbufs(dev, V4L2_MEMORY_MMAP, 0) == -EINVAL) {
		struct v4l2_format twin = { .type = dev->type ^ 2 };

		remember(dev, VIDIOC_G_FMT, VIDIOC_S_FMT, &twin);
	}
	remember(dev, VIDIOC_G_PARM, VIDIOC_S_PARM, &parm);
	if (options.input < 0 && !options.pixelformat && !options.width && !options.buffer_type)
		return;
	remember(dev, VIDIOC_G_SELECTION, VIDIOC_S_SELECTION, &compose);
	remember(dev, VIDIOC_G_SELECTION, VIDIOC_S_SELECTION, &crop);
	remember(dev, VIDIOC_G_FMT, VIDIOC_S_FMT, &format);
}

static void choose_input(void)
{
	const struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	int index = 0;
	const bool output = v4l2t_ioctl(dev, VIDIOC_G_INPUT, &index);
	const unsigned long set = output ? VIDIOC_S_OUTPUT : VIDIOC_S_INPUT;
	long result;

	if (!dev->feed)
		remember_settings(dev);
	if (options.input < 0)
		return;
	remember(dev, output ? VIDIOC_G_OUTPUT : VIDIOC_G_INPUT, set, &index);
	index = options.input;
	result = v4l2t_ioctl(dev, set, &index);
	if (result)
		GIVE_UP("the driver does not take --input %d (%s)", options.input,
			v4l2t_result_name(result));
}

/* Setting a VBI format is what turns the node's queue raw or sliced. */
static void choose_vbi(const struct v4l2t_device *dev)
{
	struct v4l2_format format = v4l2t_facts()->format;

	if (dev->type >= V4L2_BUF_TYPE_SLICED_VBI_CAPTURE && !format.fmt.sliced.service_set)
		format.fmt.sliced.service_set = V4L2_SLICED_VBI_525 | V4L2_SLICED_VBI_625;
	v4l2t_ioctl(dev, VIDIOC_S_FMT, &format);
}

static void choose_format(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	struct v4l2_streamparm parm = { .type = dev->type };

	if (*v4l2t_priv->no_io)
		return;
	if (options.input >= 0 && !dev->feed) /* the new input has settings of its own */
		remember_settings(dev);
	if (is_vbi(options.buffer_type))
		choose_vbi(dev);
	if (v4l2t_priv->configure)
		set_format(dev);
	if (!options.rate)
		return;
	v4l2t_ioctl(dev, VIDIOC_G_PARM, &parm);
	parm.parm.capture.timeperframe =
		(struct v4l2_fract){ 1000, (uint32_t)(options.rate * 1000 + 0.5) };
	if (v4l2t_ioctl(dev, VIDIOC_S_PARM, &parm))
		GIVE_UP("the driver has no frame rate to set, so leave --rate out");
}

/* Without a signal or with the wrong timings, an HDMI receiver's frames mean nothing. */
static void check_timings(void)
{
	const struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	struct v4l2_dv_timings detected = { 0 }, set = { 0 };
	struct v4l2_input input = { 0 };
	const char *problem = NULL;
	long result;

	find_builtin_hooks(dev);
	if (!v4l2t_has(V4L2T_NEEDS_CAPTURE) || v4l2t_ioctl(dev, VIDIOC_G_INPUT, &input.index) ||
	    v4l2t_ioctl(dev, VIDIOC_ENUMINPUT, &input) ||
	    !(input.capabilities & V4L2_IN_CAP_DV_TIMINGS))
		return;
	result = v4l2t_ioctl(dev, VIDIOC_QUERY_DV_TIMINGS, &detected);
	if (result == -ENOLINK || result == -ENOLCK || result == -ERANGE ||
	    input.status & V4L2_IN_ST_NO_SIGNAL)
		problem = v4l2t_priv_text(
			"the input has no signal that it can use (VIDIOC_QUERY_DV_TIMINGS gave "
			"%s): connect a source, and check the EDID",
			v4l2t_result_name(result));
	else if (!result && !v4l2t_ioctl(dev, VIDIOC_G_DV_TIMINGS, &set) &&
		 (set.bt.width != detected.bt.width || set.bt.height != detected.bt.height ||
		  set.bt.interlaced != detected.bt.interlaced))
		problem = v4l2t_priv_text("the DV timings are set to %ux%u, but the signal is "
					  "%ux%u: run v4l2-ctl --set-dv-bt-timings query",
					  set.bt.width, set.bt.height, detected.bt.width,
					  detected.bt.height);
	if (problem) {
		v4l2t_priv->untestable = true;
		snprintf(v4l2t_priv->no_frames, sizeof(v4l2t_priv->no_frames), "%s", problem);
	}
}

static void run_in_turn(void (*const *step)(void))
{
	for (; *step; step++) {
		v4l2t_priv->probed = false;
		v4l2t_priv_run(*step);
		if (v4l2t_priv->outcome.ending > V4L2T_PRIV_WARN)
			break;
	}
	v4l2t_priv->probed = !*step;
}

static void learn_job(void)
{
	static void (*const steps[])(void) = { v4l2t_priv_probe, check_timings, NULL };

	run_in_turn(steps);
}

static bool changes_settings(void)
{
	return options.input >= 0 || v4l2t_priv->configure || options.rate || options.buffer_type;
}

static void probe_job(void)
{
	static void (*const steps[])(void) = {
		v4l2t_priv_probe, choose_input, v4l2t_priv_probe, choose_format, v4l2t_priv_probe,
		check_timings,	  NULL
	};
	struct stat node = { 0 };

	stat(v4l2t_priv->path, &node);
	v4l2t_priv->inode = node.st_ino;
	if (changes_settings())
		run_in_turn(steps);
	else
		learn_job();
}

struct child probe_device(void)
{
	const struct child child = supervise(probe_job, (struct patience){ 0 });

	state->settings = v4l2t_priv->undo_count;
	return child;
}

struct child probe_again(void)
{
	return supervise(learn_job, (struct patience){ 0 });
}

void describe_session(struct device_report *report)
{
	const struct v4l2t_facts *facts = v4l2t_facts();
	const char *picture = describe_format(&facts->format);

	report->driver = printable("%.16s", (const char *)facts->cap.driver);
	report->card = printable("%.32s", (const char *)facts->cap.card);
	report->bus = printable("%.32s", (const char *)facts->cap.bus_info);
	if (!v4l2t_priv->probed || *v4l2t_priv->no_io) {
		report->format = printable("none");
		return;
	}
	report->format = printable("%s%s%s%s, %zu bytes a frame",
				   v4l2t_priv->feed_type ? "memory-to-memory " : "",
				   buffer_type_name(facts->format.type), *picture ? " " : "",
				   picture, facts->frame_size);
	if (v4l2t_priv->stated_period_ms)
		append(&report->format, "at %.4g fps", 1e3 / v4l2t_priv->stated_period_ms);
}

/* A node that was unplugged and has come back is a new one. */
static bool is_gone(void)
{
	struct v4l2_capability cap;
	struct stat node;
	long result;

	if (!v4l2t_priv_is_mock(v4l2t_priv->path) &&
	    (stat(v4l2t_priv->path, &node) ||
	     (v4l2t_priv->inode && node.st_ino != v4l2t_priv->inode)))
		return true;
	result = v4l2t_priv_do(
		v4l2t_priv_call_on(-1, V4L2T_PRIV_OPEN, O_RDWR | O_NONBLOCK, NULL, 0));
	if (result >= 0) {
		const int fd = (int)result;

		result = v4l2t_priv_do(
			v4l2t_priv_call_on(fd, V4L2T_PRIV_IOCTL, VIDIOC_QUERYCAP, &cap, 0));
		v4l2t_priv_do(v4l2t_priv_call_on(fd, V4L2T_PRIV_CLOSE, 0, NULL, 0));
	}
	return result == -ENODEV || result == -ENXIO || result == -ENOENT;
}

static bool is_busy(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	const bool busy = v4l2t_has(V4L2T_NEEDS_STREAMING) &&
			  v4l2t_priv_reqbufs(dev, v4l2t_priv->memory, 0) == -EBUSY;

	v4l2t_close(dev);
	return busy;
}

static void look_at_health(void)
{
	struct v4l2t_timer timer = v4l2t_timer_for(
		v4l2t_priv_reporter("handle_close_frees_device") ? 0 :
								   v4l2t_limit(V4L2T_LIMIT_WAKE));

	state->health = HEALTH_GONE;
	if (is_gone())
		return;
	state->health = HEALTH_BUSY;
	while (is_busy()) {
		if (!v4l2t_timer_running(&timer))
			return;
		v4l2t_nap(50);
	}
	state->health = HEALTH_FINE;
	v4l2t_priv_undo(state->settings);
}

static void health_job(void)
{
	v4l2t_priv_run(look_at_health);
}

static struct patience patience_after(bool hang)
{
	return (struct patience){ .call_ms = hang || stop_signal() ? short_limit() : 0,
				  .despite_signal = true };
}

enum health check_health(bool after_hang)
{
	struct child child = supervise(health_job, patience_after(after_hang));

	free_child(&child);
	return child.end == CHILD_FINISHED ? state->health : HEALTH_HUNG;
}

static void run_recover_hook(void)
{
	run_hook_command(HOOK_RECOVER);
}

static void recover_job(void)
{
	v4l2t_priv_run(run_recover_hook);
}

static bool set_up_again(void)
{
	const struct v4l2t_facts learnt = *v4l2t_facts();
	struct child child;

	/* A fresh device has its first settings back already. */
	if (v4l2t_priv_is_mock(v4l2t_priv->path))
		v4l2t_priv->undo_count = 0;
	child = probe_device();
	free_child(&child);
	v4l2t_priv->facts.period_ms = learnt.period_ms;
	v4l2t_priv->facts.first_frame_ms = learnt.first_frame_ms;
	return v4l2t_priv->probed;
}

void renew_mock(void)
{
	const bool accompanied = v4l2t_priv->accompanied;
	struct lines told_already = { 0 };

	if (accompanied)
		stop_companion(&told_already);
	v4l2t_priv_make_mock(v4l2t_priv->path[4] ? v4l2t_priv->path + 5 : "default");
	if (changes_settings())
		set_up_again();
	if (accompanied)
		start_companion(&told_already);
	free_lines(&told_already);
}

bool recover_device(struct lines *log)
{
	struct child child = supervise(recover_job, (struct patience){ 0 });
	const bool ran = !child.problem && v4l2t_priv->outcome.ending == V4L2T_PRIV_PASS;

	add_line(log, "%s",
		 ran	       ? "The recover hook ran." :
		 child.problem ? child.problem :
				 v4l2t_priv->outcome.message);
	free_child(&child);
	if (ran && v4l2t_priv_is_mock(v4l2t_priv->path))
		renew_mock();
	return ran && set_up_again();
}

static void undo_all(void)
{
	if (!is_gone())
		v4l2t_priv_undo(0);
}

static void restore_job(void)
{
	v4l2t_priv_run(undo_all);
}

void restore_device(struct lines *notes, bool after_hang)
{
	struct child child;

	if (!v4l2t_priv->undo_count)
		return;
	child = supervise(restore_job, patience_after(after_hang));
	if (child.problem || *v4l2t_priv->outcome.message)
		add_line(notes, "The device's settings may not all be as they were: %s",
			 child.problem ? child.problem : v4l2t_priv->outcome.message);
	free_child(&child);
}
