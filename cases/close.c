// SPDX-License-Identifier: MIT
/* A handle that goes away without stopping leaves the device fit for the next. */
#include "v4l2test.h"

#include <sys/prctl.h>
#include <sys/wait.h>

static struct v4l2t_device *open_and_capture(bool streams)
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	if (streams)
		v4l2t_start(dev);
	v4l2t_next_frame(dev);
	return dev;
}

V4L2T_CASE(handle_close_frees_device, V4L2T_NEEDS_FRAMES,
	   "After a close() in read mode or in mid-stream, the next opener gets frames.",
	   "release does not stop the stream and free the queue.")
{
	const bool streams = v4l2t_has(V4L2T_NEEDS_STREAMING);
	/* A fault of read() or write() themselves is not this case's to find again. */
	const bool files = v4l2t_has(V4L2T_NEEDS_FILE_IO) &&
			   !(streams && (v4l2t_has(V4L2T_NEEDS_OUTPUT) ||
					 v4l2t_priv_reporter("read_blocks_until_frame")));

	v4l2t_close(open_and_capture(!files));
	if (files && streams)
		v4l2t_close(open_and_capture(true));
	open_and_capture(streams);
}

/* Runs in a child: it says so through the flag, and then sleeps in the driver until it is killed.
 */
static void sleep_in_driver(volatile bool *sleeping)
{
	struct v4l2t_device *dev;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	dev = v4l2t_open(O_NONBLOCK);
	if (v4l2t_has(V4L2T_NEEDS_STREAMING))
		v4l2t_starve(dev);
	else
		v4l2t_next_frame(dev);
	v4l2t_set_nonblock(dev, false);
	*sleeping = true;
	for (int i = 0; i < 1000; i++) {
		const long result = v4l2t_transfer(dev);

		if (result < 0 && result != -EIO)
			v4l2t_blame(dev->count ? "stream_dqbuf_blocks" : "read_blocks_until_frame",
				    "A blocking call gave %s.", v4l2t_result_name(result));
	}
	v4l2t_blame("stream_returns_only_queued", "A blocking call never sleeps.");
}

V4L2T_CASE(handle_kill_frees_device, V4L2T_NEEDS_FRAMES,
	   "A process that is killed in a sleeping call dies, and frees the device.",
	   "the wait cannot be interrupted, or release waits for a frame that never comes.")
{
	const struct v4l2t_priv_outcome *outcome = &v4l2t_priv->outcome;
	volatile bool *sleeping = &v4l2t_priv->round.child_sleeps;
	char message[sizeof(outcome->message)];
	pid_t child;

	v4l2t_relies_on("stream_dqbuf_eintr");
	v4l2t_relies_on("stream_dqbuf_blocks");
	*sleeping = false;
	child = fork();
	if (child < 0)
		v4l2t_broken("Cannot fork: %s.", strerror(errno));
	if (!child)
		sleep_in_driver(sleeping);
	/* No timer ticks here, so the supervisor sees a child that hangs, and names its call. */
	for (int spins = 0; !*sleeping || (!v4l2t_priv_thread_sleeps(child) && spins++ < 10000);) {
		if (waitpid(child, NULL, WNOHANG) == child) {
			if (outcome->ending < V4L2T_PRIV_FAIL)
				v4l2t_broken("The child process died.");
			memcpy(message, outcome->message, sizeof(message));
			v4l2t_priv_end(outcome->ending, outcome->file, outcome->line, "%s",
				       message);
		}
		usleep(*sleeping ? 200 : 2000);
	}
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);

	v4l2t_judge("After a process was killed in a sleeping call");
	open_and_capture(v4l2t_has(V4L2T_NEEDS_STREAMING));
}
