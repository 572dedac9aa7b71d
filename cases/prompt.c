// SPDX-License-Identifier: MIT
/* Calls that must not sleep. */
#include "v4l2test.h"

#define STREAM (V4L2T_NEEDS_STREAMING | V4L2T_NEEDS_FRAMES)

/* A short sleep is legal: a lock may be contended, or a register may lie behind a bus. */
static bool last_call_waited(void)
{
	const double short_ms = v4l2t_priv_min(v4l2t_priv_max(v4l2t_facts()->period_ms / 2, 4), 20);

	return v4l2t_last_cost().slept && v4l2t_last_cost().ms > short_ms * v4l2t_priv->scale;
}

/* A driver whose frame thread holds its lock makes every call sleep, which is not waiting. */
static bool lock_is_contended(const struct v4l2t_device *dev)
{
	struct v4l2_capability cap;

	v4l2t_ioctl(dev, VIDIOC_QUERYCAP, &cap);
	return v4l2t_last_cost().slept;
}

/*
 * Takes frames until the call finds none. One prompt answer passes. Only many slow ones fail, so
 * that load cannot. If there always is a frame, buffers are held back until there is none.
 */
static void assert_prompt(struct v4l2t_device *dev, bool polls)
{
	unsigned int slow_refusals = 0, waits = 0, zeros = 0, errors = 0;

	for (int turn = 0; turn < 150; turn++) {
		const bool contended = lock_is_contended(dev);
		long result =
			polls ? v4l2t_poll(dev, v4l2t_facts()->ready, 0) : v4l2t_transfer(dev);
		const bool slept = v4l2t_last_cost().slept, waited = last_call_waited();

		if (polls)
			result = result ? v4l2t_frame_within(dev, 0) : -EAGAIN;
		if (result == -EAGAIN && !waited)
			return;
		/* A signal that is lost for a while may give EIO, but not after every frame. */
		if (result == -EIO && ++errors < 10) {
			v4l2t_next_frame(dev);
			v4l2t_queue_all(dev);
			continue;
		}
		if (result < 0 && v4l2t_has(V4L2T_NEEDS_WRITE) && !dev->count && result == -EINVAL)
			v4l2t_blame("write_accepts_frames",
				    "write() refused a whole frame with EINVAL.");
		if (result < 0)
			v4l2t_assert_result(result, -EAGAIN);
		slow_refusals += result == -EAGAIN;
		waits += result != -EAGAIN && slept && !contended;
		zeros = !result && !dev->count ? zeros + 1 : 0;
		v4l2t_assert(slow_refusals < 10, "Ten times out of ten, the call slept before it "
						 "said that nothing was ready.");
		v4l2t_assert(waits < 20, "Twenty times, the call slept until a frame came. It "
					 "never said that nothing was ready.");
		v4l2t_assert(zeros < 20, "With nothing ready, the call gives 0, which means end of "
					 "file, and not EAGAIN.");
		if (turn < 50 || waits > 10)
			v4l2t_queue_all(dev);
	}
	v4l2t_retry("The device was always ready.");
}

/* O_NONBLOCK from open(), and then from fcntl(). */
static void file_io_gives_eagain(void)
{
	for (int round = 0; round < 2; round++) {
		struct v4l2t_device *dev = v4l2t_open(round ? 0 : O_NONBLOCK);

		if (round)
			v4l2t_set_nonblock(dev, true);
		/* The call that starts the hardware may take its time, and may find a frame. */
		v4l2t_frame_within(dev, 0);
		assert_prompt(dev, false);
		v4l2t_close(dev);
	}
}

V4L2T_CASE(read_eagain_when_empty, V4L2T_NEEDS_READ | V4L2T_NEEDS_FRAMES,
	   "With O_NONBLOCK and nothing ready, read() gives EAGAIN without sleeping.",
	   "the driver does not look at file->f_flags in every call.")
{
	file_io_gives_eagain();
}

V4L2T_CASE(write_eagain_when_full, V4L2T_NEEDS_WRITE | V4L2T_NEEDS_FRAMES,
	   "With O_NONBLOCK and no room, write() gives EAGAIN without sleeping.",
	   "the driver does not look at file->f_flags in every call.")
{
	file_io_gives_eagain();
}

V4L2T_CASE(stream_dqbuf_eagain, STREAM,
	   "With O_NONBLOCK and nothing ready, VIDIOC_DQBUF gives EAGAIN without sleeping.",
	   "the driver does not pass file->f_flags & O_NONBLOCK on.")
{
	struct v4l2t_device *dev = v4l2t_open(0);

	v4l2t_set_nonblock(dev, true);
	v4l2t_start(dev);
	assert_prompt(dev, false);
}

V4L2T_CASE(poll_zero_timeout_never_sleeps, V4L2T_NEEDS_FRAMES,
	   "With a timeout of 0, poll() returns without waiting for a frame.",
	   "the driver's poll sleeps itself, where it should only call poll_wait().")
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	if (v4l2t_has(V4L2T_NEEDS_STREAMING))
		v4l2t_start(dev);
	else
		v4l2t_frame_within(dev, 0);
	assert_prompt(dev, true);
}
