// SPDX-License-Identifier: MIT
/* read() and write(): signals, bad pointers, and nodes that do not offer them. */
#include "v4l2test.h"

#define READS (V4L2T_NEEDS_READ | V4L2T_NEEDS_FRAMES)
#define WRITES (V4L2T_NEEDS_WRITE | V4L2T_NEEDS_FRAMES)
#define NOT_INTERRUPTIBLE "the wait is not interruptible, or its result is ignored."

static enum v4l2t_op own_op(void)
{
	return v4l2t_has(V4L2T_NEEDS_CAPTURE) ? V4L2T_READ : V4L2T_WRITE;
}

static long transfer(const struct v4l2t_device *dev, enum v4l2t_op op, void *data, size_t count)
{
	return op == V4L2T_READ ? v4l2t_read(dev, data, count) : v4l2t_write(dev, data, count);
}

/* One blocking call after another, so that the thread sleeps however slow the machine is. */
static struct v4l2t_sleeper *transfer_until_error(struct v4l2t_device *dev)
{
	struct v4l2t_priv_call call;

	v4l2t_next_frame(dev);
	call = v4l2t_priv_call_on(dev->fd, own_op(), 0, dev->priv.scratch,
				  v4l2t_facts()->frame_size);
	call.repeats = true;
	return v4l2t_priv_spawn_call(dev, call);
}

static bool call_sleeps(unsigned int number)
{
	const struct v4l2t_priv_trace *trace = &v4l2t_priv->trace;
	const struct v4l2t_priv_call *call =
		&trace->calls[(number - 1) % V4L2T_PRIV_COUNT(trace->calls)];

	return call->repeats && v4l2t_priv_thread_sleeps(call->thread) && !call->returned;
}

/*
 * Frames cannot be held back here, so one may beat a signal to the sleeper, but not every time.
 * Signals each call that is seen asleep. Returns the first error, or 0 once enough gave data.
 */
static long interrupt_transfers(struct v4l2t_device *dev, int flags, unsigned int enough)
{
	struct v4l2t_sleeper *sleeper = transfer_until_error(dev);
	struct v4l2t_timer timer = v4l2t_timer_for(v4l2t_priv_patience(dev));
	const char *rule =
		own_op() == V4L2T_READ ? "read_blocks_until_frame" : "write_blocks_when_full";
	unsigned int signals = 0, signalled = 0;
	long result;

	while (!v4l2t_returns(sleeper, 0.3)) {
		const unsigned int number = v4l2t_priv->trace.length;

		if (number != signalled && signals == enough)
			return 0;
		if (number != signalled && call_sleeps(number)) {
			v4l2t_signal(sleeper, flags);
			signals++;
			signalled = number;
			timer = v4l2t_timer_for(v4l2t_priv_patience(dev));
		}
		if (v4l2t_timer_running(&timer))
			continue;
		if (number == signalled)
			v4l2t_blame(rule,
				    "A blocking call was woken by neither a signal nor a frame.");
		v4l2t_retry("The call was never seen asleep.");
	}
	result = v4l2t_finish(sleeper, "it returned");
	/* Some drivers give EIO for a damaged frame. */
	if (result == -EIO)
		v4l2t_suspect("A blocking call that was sent signals gave EIO.");
	if (!signals)
		v4l2t_blame(rule, "A blocking call gave %s.", v4l2t_result_name(result));
	return result;
}

static void gives_eintr(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	const long result = interrupt_transfers(dev, 0, 40);

	v4l2t_assert(
		result,
		"Forty times, a signal was sent to the sleeping call, and it never gave EINTR.");
	v4l2t_assert_result(result, -EINTR);
	v4l2t_judge("After EINTR");
	v4l2t_next_frame(dev);
}

V4L2T_CASE(read_eintr, READS,
	   "A signal before any data ends read() with EINTR, and the next read() works.",
	   NOT_INTERRUPTIBLE)
{
	gives_eintr();
}

V4L2T_CASE(write_eintr, WRITES, "A signal before any data ends write() with EINTR.",
	   NOT_INTERRUPTIBLE)
{
	gives_eintr();
}

V4L2T_CASE(read_restarts_after_signal, READS,
	   "With SA_RESTART, read() goes on after a signal, and returns data.",
	   "the driver returns an error of its own where it should return -ERESTARTSYS.")
{
	const long result = interrupt_transfers(v4l2t_open(O_NONBLOCK), SA_RESTART, 2);

	if (result == -EINTR)
		v4l2t_warn("It gives EINTR despite SA_RESTART: the driver should return "
			   "-ERESTARTSYS.");
	else
		v4l2t_assert_ok(result);
}

static void gives_efault(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	const size_t size = v4l2t_facts()->frame_size;
	const double limit_ms = v4l2t_limit(V4L2T_LIMIT_START);
	struct v4l2t_timer timer = v4l2t_timer_for(limit_ms);
	void *forbidden = v4l2t_alloc(size);
	unsigned int zeros = 0;
	long result;

	mprotect(forbidden, size, PROT_NONE);
	/* An empty frame has nothing to copy, and so gives 0. */
	while ((result = transfer(dev, own_op(), forbidden, size)) == -EAGAIN ||
	       (!result && ++zeros < 8)) {
		if (!v4l2t_timer_running(&timer))
			v4l2t_priv_stalled(dev, limit_ms);
		if (v4l2t_poll(dev, v4l2t_facts()->ready,
			       (int)v4l2t_priv_min(500, 2 + v4l2t_facts()->period_ms)))
			v4l2t_nap(0.2);
	}
	if (result < 0 && result != -EFAULT)
		v4l2t_next_frame(dev); /* tells a refused start from a fault */
	v4l2t_assert_result(result, -EFAULT);
}

V4L2T_CASE(read_efault, READS, "read() into inaccessible memory gives EFAULT.",
	   "the result of copy_to_user() is ignored, or returned as it is.",
	   "A NULL pointer gives EINVAL, so the case uses a page without access.")
{
	gives_efault();
}

V4L2T_CASE(write_efault, WRITES, "write() from inaccessible memory gives EFAULT.",
	   "the result of copy_from_user() is ignored, or returned as it is.")
{
	gives_efault();
}

V4L2T_CASE(write_zero_count, V4L2T_NEEDS_WRITE,
	   "A write() of 0 bytes returns 0, and has no effect.",
	   "the driver refuses any count below a frame.", "It claims the queue.")
{
	const struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	v4l2t_assert_result(v4l2t_write(dev, v4l2t_alloc(1), 0), 0);
	if (v4l2t_has(V4L2T_NEEDS_STREAMING) &&
	    v4l2t_priv_reqbufs(dev, v4l2t_priv->memory, 0) == -EBUSY)
		v4l2t_note("As in mainline, it claims the queue.");
}

static void gives_einval(enum v4l2t_op op, uint32_t direction)
{
	const uint32_t caps = v4l2t_facts()->cap.device_caps;
	const size_t size = v4l2t_facts()->frame_size;

	if (caps & V4L2_CAP_READWRITE && caps & direction)
		v4l2t_skip("the node offers it");
	v4l2t_assert_result(transfer(v4l2t_open(O_NONBLOCK), op, v4l2t_alloc(2 * size), size),
			    -EINVAL);
}

#define BOTH_WAYS (V4L2_CAP_VIDEO_M2M | V4L2_CAP_VIDEO_M2M_MPLANE)
#define CAPS(way)                                                                                \
	(BOTH_WAYS | V4L2_CAP_VIDEO_##way | V4L2_CAP_VIDEO_##way##_MPLANE | V4L2_CAP_VBI_##way | \
	 V4L2_CAP_SLICED_VBI_##way | V4L2_CAP_SDR_##way | V4L2_CAP_META_##way |                  \
	 V4L2_CAP_RDS_##way)

V4L2T_CASE(read_einval_unsupported, V4L2T_NEEDS_NOTHING,
	   "Without V4L2_CAP_READWRITE, or on an output node, read() gives EINVAL.",
	   "the driver has a read method that its capabilities do not announce.")
{
	gives_einval(V4L2T_READ, CAPS(CAPTURE));
}

V4L2T_CASE(write_einval_unsupported, V4L2T_NEEDS_NOTHING,
	   "Without V4L2_CAP_READWRITE, or on a capture node, write() gives EINVAL.",
	   "the driver has a write method that its capabilities do not announce.")
{
	gives_einval(V4L2T_WRITE, CAPS(OUTPUT));
}

V4L2T_CASE(read_buffers_parm, READS,
	   "VIDIOC_G_PARM reports the number of read buffers that VIDIOC_S_PARM granted, and "
	   "reading works.",
	   "S_PARM echoes readbuffers, and does not store it.")
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	struct v4l2_streamparm before = { .type = dev->type }, granted, reported = before;

	if (v4l2t_ioctl(dev, VIDIOC_G_PARM, &before))
		v4l2t_skip("no VIDIOC_G_PARM");
	granted = before;
	granted.parm.capture.readbuffers++;
	v4l2t_restore_later(VIDIOC_S_PARM, &before);
	if (v4l2t_ioctl(dev, VIDIOC_S_PARM, &granted)) {
		v4l2t_priv->undo_count--;
		v4l2t_skip("no VIDIOC_S_PARM");
	}
	v4l2t_assert_ok(v4l2t_ioctl(dev, VIDIOC_G_PARM, &reported));
	v4l2t_assert(reported.parm.capture.readbuffers == granted.parm.capture.readbuffers,
		     "VIDIOC_S_PARM granted %u read buffers, but VIDIOC_G_PARM reports %u.",
		     granted.parm.capture.readbuffers, reported.parm.capture.readbuffers);
	v4l2t_judge("With the number of read buffers changed");
	v4l2t_next_frame(dev);
}

static void reader_gets_eio(void)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	struct v4l2t_sleeper *sleeper = transfer_until_error(dev);
	unsigned int calls;

	for (int looks = 0; looks < 100 && !call_sleeps(v4l2t_priv->trace.length); looks++)
		v4l2t_nap(0.2);
	if (v4l2t_returns(sleeper, 0))
		v4l2t_blame("read_blocks_until_frame", "A blocking read() gave %s.",
			    v4l2t_result_name(v4l2t_finish(sleeper, "it returned")));
	v4l2t_hook(V4L2T_NEEDS_IO_ERROR);

	v4l2t_returns(sleeper, v4l2t_limit(V4L2T_LIMIT_WAKE));
	calls = v4l2t_priv->trace.length;
	if (!v4l2t_returns(sleeper, v4l2t_limit(V4L2T_LIMIT_WAKE)) &&
	    calls != v4l2t_priv->trace.length)
		v4l2t_broken("Frames go on coming: the io-error hook had no effect.");
	v4l2t_assert_result(v4l2t_finish(sleeper, "the hardware fault"), -EIO);
	v4l2t_close(dev);
}

V4L2T_CASE(read_eio_on_fault, READS | V4L2T_NEEDS_IO_ERROR,
	   "A hardware fault gives EIO, to a sleeping reader too.",
	   "the driver stops without calling vb2_queue_error().")
{
	/* A frame at the same moment would hide a missing wake-up. A command may work only once. */
	for (int i = v4l2t_priv->hook_commands & V4L2T_NEEDS_IO_ERROR ? 1 : 2; i; i--)
		reader_gets_eio();
}
