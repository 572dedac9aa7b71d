/* SPDX-License-Identifier: MIT */
/*
 * The steps, in plain C. The explorer compiles this file with its system calls turned to the
 * backend table, and a reproducer is made of the paragraphs of it that its steps name. So a
 * paragraph is one definition with no blank line outside its braces, and needs only what comes
 * before it.
 */

struct handle {
	int fd, epoll_fd, flags;
	unsigned int memory, count, whole_frames, same_sequence, stale_stamps;
	struct {
		unsigned char *data;
		size_t length;
		unsigned long sum;
		bool queued, held, baited;
	} buffers[64];
	struct v4l2_buffer last;
};

static struct handle handles[3];

static double now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static long result_of_call(long result)
{
	return result < 0 ? -errno : result;
}

static void wake_up(int number)
{
	(void)number;
}

/* A call that sleeps when it should not is ended by this alarm, and answers EINTR. */
static void set_alarm(void)
{
	const struct sigaction action = { .sa_handler = wake_up };
	const long ms = camera.limit_ms * 3 / 2;
	const struct itimerval timer = { .it_value = { ms / 1000, ms % 1000 * 1000 } };

	sigaction(SIGALRM, &action, NULL);
	sigaction(SIGUSR1, &action, NULL);
	setitimer(ITIMER_REAL, &timer, NULL);
}

static long do_open(struct handle *handle, long flags)
{
	const int fd = open(camera.path, O_RDWR | (int)flags);

	*handle = (struct handle){ .fd = fd, .flags = (int)flags, .memory = V4L2_MEMORY_MMAP };
	return fd < 0 ? -errno : 0;
}

static long do_set_flags(struct handle *handle, long flags)
{
	handle->flags = (int)flags;
	return result_of_call(fcntl(handle->fd, F_SETFL, handle->flags));
}

static void unmap_buffers(struct handle *handle)
{
	for (unsigned int i = 0; i < handle->count; i++) {
		if (handle->buffers[i].data && handle->memory == V4L2_MEMORY_MMAP)
			munmap(handle->buffers[i].data, handle->buffers[i].length);
		handle->buffers[i].data = NULL;
	}
}

static long do_close(struct handle *handle, long unused)
{
	const int fd = handle->fd;

	(void)unused;
	unmap_buffers(handle);
	if (handle->epoll_fd)
		close(handle->epoll_fd);
	handle->fd = 0;
	if (close(fd))
		return -errno;
	usleep(camera.settle_ms * 1000); /* a driver may finish in the background */
	return 0;
}

static struct v4l2_buffer describe_buffer(const struct handle *handle, long index,
					  struct v4l2_plane *planes)
{
	struct v4l2_buffer buffer = { .index = (__u32)index,
				      .type = camera.type,
				      .memory = handle->memory };

	memset(planes, 0, VIDEO_MAX_PLANES * sizeof(*planes));
	if (V4L2_TYPE_IS_MULTIPLANAR(camera.type)) {
		buffer.m.planes = planes;
		buffer.length = VIDEO_MAX_PLANES;
	}
	return buffer;
}

/* Only the first plane is looked at. */
static void map_buffers(struct handle *handle)
{
	for (unsigned int i = 0; i < handle->count; i++) {
		struct v4l2_plane planes[VIDEO_MAX_PLANES];
		struct v4l2_buffer buffer = describe_buffer(handle, i, planes);
		const bool planar = V4L2_TYPE_IS_MULTIPLANAR(camera.type);
		void *data = MAP_FAILED;

		if (!ioctl(handle->fd, VIDIOC_QUERYBUF, &buffer))
			handle->buffers[i].length = planar ? planes[0].length : buffer.length;
		if (handle->memory == V4L2_MEMORY_MMAP)
			data = mmap(NULL, handle->buffers[i].length, PROT_READ | PROT_WRITE,
				    MAP_SHARED, handle->fd,
				    planar ? planes[0].m.mem_offset : buffer.m.offset);
		handle->buffers[i].data = data == MAP_FAILED ? NULL : data;
	}
}

static long do_reqbufs(struct handle *handle, long count)
{
	struct v4l2_requestbuffers request = {
		.count = count == USER_POINTERS ? 4 : (__u32)count,
		.type = camera.type,
		.memory = count == USER_POINTERS ? V4L2_MEMORY_USERPTR : V4L2_MEMORY_MMAP,
	};
	long result;

	unmap_buffers(handle);
	result = result_of_call(ioctl(handle->fd, VIDIOC_REQBUFS, &request));
	if (!result) {
		memset(handle->buffers, 0, sizeof(handle->buffers));
		handle->memory = request.memory;
		result = count ? request.count : 0;
		handle->count = result < 64 ? (unsigned int)result : 64;
	}
	map_buffers(handle);
	return result;
}

static unsigned long checksum(const unsigned char *data, size_t length)
{
	unsigned long sum = 0;

	for (size_t at = 0; data && at < length; at += length / 4096 | 1)
		sum = sum * 31 + data[at];
	return sum;
}

static bool held_buffer_changed(const struct handle *handle)
{
	for (unsigned int i = 0; i < handle->count && !V4L2_TYPE_IS_OUTPUT(camera.type); i++)
		if (handle->buffers[i].held &&
		    handle->buffers[i].sum !=
			    checksum(handle->buffers[i].data, handle->buffers[i].length))
			return true;
	return false;
}

/* Put at the end of a used buffer, where a whole frame overwrites it. */
static const char bait[8] = "no frame";

static long queue_buffer(struct handle *handle, long index)
{
	struct v4l2_plane planes[VIDEO_MAX_PLANES];
	struct v4l2_buffer buffer = describe_buffer(handle, index, planes);
	unsigned char *data = handle->buffers[index].data;
	const bool was_queued = handle->buffers[index].queued;

	if (held_buffer_changed(handle))
		return BUFFER_CHANGED;
	if (handle->buffers[index].held && !V4L2_TYPE_IS_OUTPUT(camera.type)) {
		handle->buffers[index].baited = data && camera.least_size > sizeof(bait) &&
						camera.least_size <= handle->buffers[index].length;
		if (handle->buffers[index].baited)
			memcpy(data + camera.least_size - sizeof(bait), bait, sizeof(bait));
	}
	if (V4L2_TYPE_IS_OUTPUT(camera.type))
		buffer.bytesused = planes[0].bytesused = (__u32)camera.frame_size;
	if (handle->memory == V4L2_MEMORY_USERPTR) {
		static void *memory[64];

		buffer.length = (__u32)((camera.frame_size + 4095) / 4096 * 4096);
		if (!memory[index])
			memory[index] = aligned_alloc(4096, buffer.length);
		buffer.m.userptr = (unsigned long)memory[index];
	}
	handle->buffers[index].held = false;
	handle->buffers[index].queued = true; /* before a sleeper can take it */
	if (!ioctl(handle->fd, VIDIOC_QBUF, &buffer))
		return 0;
	handle->buffers[index].queued = was_queued;
	return -errno;
}

static long do_qbuf(struct handle *handle, long index)
{
	long result = 0;

	if (index != ALL_BUFFERS)
		return queue_buffer(handle, index);
	for (unsigned int i = 0; i < handle->count && !result; i++)
		if (!handle->buffers[i].queued)
			result = queue_buffer(handle, i);
	return result;
}

static long do_streamon(struct handle *handle, long unused)
{
	(void)unused;
	return result_of_call(ioctl(handle->fd, VIDIOC_STREAMON, &camera.type));
}

static long do_streamoff(struct handle *handle, long unused)
{
	(void)unused;
	if (ioctl(handle->fd, VIDIOC_STREAMOFF, &camera.type))
		return -errno;
	for (unsigned int i = 0; i < handle->count; i++)
		handle->buffers[i].queued = false;
	handle->last.type = handle->same_sequence = handle->stale_stamps = 0;
	return 0;
}

static long check_numbers(struct handle *handle, const struct v4l2_buffer *buffer)
{
	const struct v4l2_buffer last = handle->last;
	const double stamp_ms =
		(double)buffer->timestamp.tv_sec * 1e3 + (double)buffer->timestamp.tv_usec / 1e3;

	handle->last = *buffer;
	if (!last.type)
		return 0;
	handle->same_sequence = buffer->sequence == last.sequence ? handle->same_sequence + 1 : 0;
	if ((int)(buffer->sequence - last.sequence) < 0 || handle->same_sequence > 5)
		return BAD_SEQUENCE;
	if ((buffer->flags & V4L2_BUF_FLAG_TIMESTAMP_MASK) != V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC)
		return 0;
	handle->stale_stamps =
		timercmp(&buffer->timestamp, &last.timestamp, >) ? 0 : handle->stale_stamps + 1;
	return handle->stale_stamps > 3 || stamp_ms > now_ms() + 2 * camera.period_ms + 1000 ?
		       BAD_TIMESTAMP :
		       0;
}

static long check_frame(struct handle *handle, const struct v4l2_buffer *buffer, size_t used)
{
	const unsigned char *data = handle->buffers[buffer->index].data;
	const bool baited = handle->buffers[buffer->index].baited && data;
	const bool untouched =
		baited && !memcmp(data + camera.least_size - sizeof(bait), bait, sizeof(bait));

	if (buffer->flags & (V4L2_BUF_FLAG_ERROR | V4L2_BUF_FLAG_LAST))
		return 0;
	if (used < camera.least_size && !V4L2_TYPE_IS_OUTPUT(camera.type))
		return SHORT_FRAME;
	if (untouched && handle->whole_frames > 2)
		return TORN_FRAME;
	handle->whole_frames += baited && !untouched;
	return check_numbers(handle, buffer);
}

static long voluntary_sleeps(void)
{
	struct rusage used;

	return getrusage(RUSAGE_THREAD, &used) ? 0 : used.ru_nvcsw;
}

static long do_dqbuf(struct handle *handle, long unused)
{
	struct v4l2_plane planes[VIDEO_MAX_PLANES];
	struct v4l2_buffer buffer = describe_buffer(handle, 0, planes);
	const long sleeps = voluntary_sleeps();
	const double began_ms = now_ms();
	long result = result_of_call(ioctl(handle->fd, VIDIOC_DQBUF, &buffer));

	(void)unused;
	if (result == -EAGAIN && now_ms() - began_ms > 25 && voluntary_sleeps() > sleeps)
		return SLEPT;
	if (result)
		return result;
	if (buffer.index >= handle->count || !handle->buffers[buffer.index].queued)
		return NOT_QUEUED;
	handle->buffers[buffer.index].queued = false;
	handle->buffers[buffer.index].sum =
		checksum(handle->buffers[buffer.index].data, handle->buffers[buffer.index].length);
	handle->buffers[buffer.index].held = true;
	result = check_frame(handle, &buffer,
			     V4L2_TYPE_IS_MULTIPLANAR(camera.type) ? planes[0].bytesused :
								     buffer.bytesused);
	return result ? result : (long)buffer.index;
}

/* Memory for a transfer, with a frame's worth of guard after any count. */
static unsigned char *new_area(long count, size_t *size)
{
	*size = count == WHOLE_FRAME ? 3 * camera.frame_size :
		count == BAD_POINTER ? camera.frame_size :
				       (size_t)count;
	return mmap(NULL, 4 * camera.frame_size + 8192,
		    count == BAD_POINTER ? PROT_NONE : PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static long do_read(struct handle *handle, long count)
{
	static const char filler[8] = "not read";
	size_t size;
	unsigned char *area = new_area(count, &size);
	const size_t filled = count == BAD_POINTER ? 0 : camera.frame_size + (count > 0 ? size : 0);
	long got, answer;

	for (size_t at = 0; at < filled; at += sizeof(filler))
		memcpy(area + at, filler, sizeof(filler));
	got = result_of_call(read(handle->fd, area, size));
	answer = got > (long)size	      ? OVERRUN :
		 got >= (long)camera.too_long ? TWO_FRAMES :
		 got > 0		      ? GOT_DATA :
						got;
	for (size_t at = size; at < filled; at++)
		if (area[at] != (unsigned char)filler[at % sizeof(filler)])
			answer = OVERRUN;
	for (size_t at = 0; answer == GOT_DATA && at + sizeof(filler) <= (size_t)got && at < filled;
	     at += sizeof(filler))
		if (!memcmp(area + at, filler, sizeof(filler)))
			answer = UNWRITTEN;
	munmap(area, 4 * camera.frame_size + 8192);
	return answer;
}

static long do_write(struct handle *handle, long count)
{
	size_t size;
	unsigned char *area =
		new_area(count == WHOLE_FRAME ? (long)camera.frame_size : count, &size);
	const long taken = result_of_call(write(handle->fd, area, size));

	munmap(area, 4 * camera.frame_size + 8192);
	return taken > (long)size ? OVERRUN : taken > 0 ? GOT_DATA : taken;
}

static long take_frame(struct handle *handle)
{
	if (handle->count)
		return do_dqbuf(handle, 0);
	return camera.ready & POLLIN ? do_read(handle, WHOLE_FRAME) : do_write(handle, WHOLE_FRAME);
}

static long do_watch(struct handle *handle, long events)
{
	struct epoll_event event = { .events = (__u32)events };
	const int op = handle->epoll_fd ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

	if (!handle->epoll_fd)
		handle->epoll_fd = epoll_create1(0);
	return result_of_call(epoll_ctl(handle->epoll_fd, op, handle->fd, &event));
}

/* For select(), POLLIN, POLLOUT and POLLPRI stand for its three sets. */
static long wait_by_select(int fd, long events, long ms)
{
	static const int flags[] = { POLLIN, POLLOUT, POLLPRI };
	struct timeval timeout = { ms / 1000, ms % 1000 * 1000 };
	long answer = 0;
	fd_set sets[3];

	for (int i = 0; i < 3; i++) {
		FD_ZERO(&sets[i]);
		if (events & flags[i])
			FD_SET(fd, &sets[i]);
	}
	if (select(fd + 1, &sets[0], &sets[1], &sets[2], ms < 0 ? NULL : &timeout) < 0)
		return -errno;
	for (int i = 0; i < 3; i++)
		answer |= FD_ISSET(fd, &sets[i]) ? flags[i] : 0;
	return answer;
}

static long wait_for(const struct handle *handle, long how, long ms)
{
	struct pollfd entry = { handle->fd, (short)(how & 0x7fff), 0 };
	struct epoll_event event = { 0 };

	if (how & BY_SELECT)
		return wait_by_select(handle->fd, how, ms);
	if (how & BY_EPOLL)
		return epoll_wait(handle->epoll_fd, &event, 1, (int)ms) < 0 ? -errno :
									      (long)event.events;
	return poll(&entry, 1, (int)ms) < 0 ? -errno : entry.revents;
}

static long do_poll(struct handle *handle, long events)
{
	struct pollfd entry = { handle->fd, (short)events, 0 };

	return poll(&entry, 1, 0) < 0 ? -errno : entry.revents;
}

static long do_select(struct handle *handle, long events)
{
	return wait_by_select(handle->fd, events, 0);
}

static long do_epoll(struct handle *handle, long unused)
{
	(void)unused;
	return wait_for(handle, BY_EPOLL, 0);
}

/* Waits until a frame is reported. */
static long do_await(struct handle *handle, long how)
{
	const double began_ms = now_ms();
	const long flags = wait_for(handle, how | camera.ready, camera.limit_ms);

	if (flags && now_ms() - began_ms < (double)camera.limit_ms)
		return flags;
	if (flags || do_poll(handle, camera.ready) & camera.ready)
		return NO_WAKEUP;
	return take_frame(handle) == -EAGAIN ? STALLED : NOT_REPORTED;
}

/* Reads a frame in two pieces, the second of which a driver may have dropped. */
static long take_in_pieces(struct handle *handle)
{
	long first, rest;

	if (handle->count || camera.ready & POLLOUT)
		return take_frame(handle);
	first = do_read(handle, 7);
	rest = first == GOT_DATA ? do_read(handle, WHOLE_FRAME) : first;
	return rest == -EAGAIN ? first : rest;
}

/* Waits for each frame, takes it, and gives its buffer back. */
static long do_frames(struct handle *handle, long frames)
{
	while (frames--) {
		long answer = handle->count ? -EAGAIN : take_frame(handle);

		set_alarm();
		if (answer == -EAGAIN) {
			answer = do_await(handle, BY_POLL);
			if (answer < 0 || answer > GOT_DATA || !(answer & camera.ready))
				return answer;
			answer = take_in_pieces(handle);
		}
		if (handle->count && answer >= 0 && answer < GOT_DATA)
			answer = queue_buffer(handle, answer);
		if (answer && answer != GOT_DATA)
			return answer == -EAGAIN ? FALSE_READY : answer;
	}
	return 0;
}

static long do_idle(struct handle *handle, long periods)
{
	for (const double end_ms = now_ms() + ((double)periods + 0.3) * camera.period_ms;
	     now_ms() < end_ms;)
		usleep(1000);
	do_poll(handle, 0); /* asks for nothing, but is a sign of life */
	return held_buffer_changed(handle) ? BUFFER_CHANGED : 0;
}

/* Asking for a control's first value queues an event, and changes nothing on the device. */
static long do_subscribe(struct handle *handle, long flags)
{
	struct v4l2_event_subscription wanted = { .type = V4L2_EVENT_CTRL,
						  .id = camera.control,
						  .flags = (__u32)flags };

	return result_of_call(ioctl(handle->fd, VIDIOC_SUBSCRIBE_EVENT, &wanted));
}

static long do_dqevent(struct handle *handle, long unused)
{
	struct v4l2_event event;

	(void)unused;
	return result_of_call(ioctl(handle->fd, VIDIOC_DQEVENT, &event));
}

static struct {
	pthread_t thread;
	struct handle *handle;
	long how, answer;
	_Atomic long id;
	_Atomic bool returned, seen_asleep;
} sleeper;

static void *make_blocking_call(void *unused)
{
	sigset_t alarms;

	sigemptyset(&alarms);
	sigaddset(&alarms, SIGALRM);
	pthread_sigmask(SIG_BLOCK, &alarms, NULL);
	sleeper.id = syscall(SYS_gettid);
	if (sleeper.how == BY_TRANSFER)
		sleeper.answer = take_frame(sleeper.handle);
	else if (sleeper.how == BY_DQEVENT)
		sleeper.answer = do_dqevent(sleeper.handle, 0);
	else
		sleeper.answer = wait_for(sleeper.handle, sleeper.how, -1);
	sleeper.returned = true;
	return unused;
}

static bool thread_sleeps(long id)
{
	char path[64], line[256] = "";
	FILE *file;

	snprintf(path, sizeof(path), "/proc/self/task/%ld/stat", id);
	file = fopen(path, "r");
	if (file && !fgets(line, sizeof(line), file))
		line[0] = 0;
	if (file)
		fclose(file);
	return id && !strstr(line, ") R ");
}

/* Begins a blocking call on another thread, and returns once it sleeps or has returned. */
static long do_sleep(struct handle *handle, long how)
{
	const clock_t began = clock();
	int sightings = 0, looks = 0;

	sleeper.handle = handle;
	sleeper.how = how;
	sleeper.id = 0;
	sleeper.returned = false;
	fcntl(handle->fd, F_SETFL, 0);
	if (pthread_create(&sleeper.thread, NULL, make_blocking_call, NULL))
		abort();
	while (!sleeper.returned && sightings < 2) {
		usleep(++looks < 20 ? 100 : 5000);
		sightings = thread_sleeps(sleeper.id) ? sightings + 1 : 0;
		if ((double)(clock() - began) * 1e3 / CLOCKS_PER_SEC > (double)camera.limit_ms)
			return SPINS;
	}
	sleeper.seen_asleep = !sleeper.returned;
	return 0;
}

static long join_sleeper(bool signals)
{
	for (const double end_ms = now_ms() + (double)camera.limit_ms; !sleeper.returned;
	     usleep(500)) {
		if (now_ms() > end_ms)
			return STILL_ASLEEP;
		if (signals)
			pthread_kill(sleeper.thread, SIGUSR1);
	}
	pthread_join(sleeper.thread, NULL);
	fcntl(sleeper.handle->fd, F_SETFL, sleeper.handle->flags);
	sleeper.handle = NULL;
	return sleeper.answer;
}

/* Waits for the sleeper, which has had cause to return. */
static long do_join(struct handle *handle, long unused)
{
	(void)handle, (void)unused;
	return join_sleeper(false);
}

/* A frame may reach a reader before the signal does, but not eight times in a row. */
static long do_signal(struct handle *handle, long unused)
{
	long answer = join_sleeper(true);
	int ignored = 0;

	(void)unused;
	for (int tries = 0; tries < 40 && answer == GOT_DATA; tries++) {
		ignored += sleeper.seen_asleep;
		if (ignored == 8)
			return SIGNAL_IGNORED;
		set_alarm();
		answer = do_sleep(handle, BY_TRANSFER);
		answer = answer ? answer : join_sleeper(true);
	}
	return answer;
}

static void close_all(void)
{
	set_alarm();
	for (int i = 0; i < 3; i++) {
		if (handles[i].fd > 0 && handles[i].count)
			do_streamoff(&handles[i], 0);
		if (handles[i].fd > 0)
			do_close(&handles[i], 0);
	}
}
