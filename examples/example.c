#define V4L2T_IMPLEMENTATION
#include <v4l2test.h>

V4L2T_CASE(example_stop_gives_pollerr, V4L2T_NEEDS_STREAMING | V4L2T_NEEDS_FRAMES,
	   "Once a stream is stopped, poll() reports POLLERR.")
{
	struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);

	v4l2t_start(dev);
	v4l2t_next_frame(dev);
	v4l2t_stream_off(dev);

	v4l2t_assert_any(v4l2t_poll(dev, v4l2t_facts()->ready, 0), POLLERR);
}

int main(int argc, char **argv)
{
	return v4l2t_main(argc, argv);
}
