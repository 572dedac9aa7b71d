// SPDX-License-Identifier: MIT
/*
 * Rules that are judged over a long run of frames. They watch one recording for each memory type,
 * which the first of them to run makes: the run, a drain, an underrun, and a few more frames.
 */
#include "v4l2test.h"

#define STREAM (V4L2T_NEEDS_STREAMING | V4L2T_NEEDS_FRAMES)
#define CAPTURED (STREAM | V4L2T_NEEDS_CAPTURE)
#define SPOTS 3

struct recording {
	bool begun, complete, gave_eio;
	unsigned int length;
	struct v4l2t_priv_mark false_ready, lost_ready, odd_flags, unqueued, changed, lost, stalled;
	struct take {
		struct v4l2t_frame frame;
		double dequeued_ms;
		unsigned int calls;
		bool baited, untouched[SPOTS];
	} takes[1200];
	struct v4l2t_priv_trace trace;
};

_Static_assert(sizeof(struct recording) <= sizeof(v4l2t_priv->round.memo[0]), "memo too small");

struct recorder {
	struct v4l2t_device *dev;
	struct recording *recording;
	bool holds, backlog, wakes_prompt;
	bool poll_is_late; /* then waiting on it would stretch the measured period */
	struct {
		uint64_t sum;
		unsigned int queued_at;
		bool held, baited;
	} buffers[V4L2T_PRIV_MAX_BUFFERS];
};

static const uint8_t bait[8] = { 0x9b, 0x27, 0xe4, 0x51, 0x0d, 0xc8, 0x76, 0xa3 };

/* Where a frame that was really written cannot leave the bait: its start, its end, and near it. */
static uint8_t *spot(const struct v4l2t_buffer *buffer, unsigned int which)
{
	const size_t last = v4l2t_facts()->least_size - sizeof(bait);

	return buffer->data[0] + (which == 0 ? 0 : which == 1 ? last - last / 16 : last);
}

/* A sample of large frames is enough, and uncached memory is slow to read. */
static uint64_t checksum(const struct v4l2t_buffer *buffer)
{
	uint64_t sum = 0;

	for (unsigned int plane = 0; plane < VIDEO_MAX_PLANES && buffer->data[plane]; plane++) {
		const size_t step = (buffer->length[plane] >> 18 | 1) * sizeof(sum);

		for (size_t at = 0; at + sizeof(sum) <= buffer->length[plane]; at += step) {
			uint64_t word;

			memcpy(&word, buffer->data[plane] + at, sizeof(word));
			sum = sum * 31 + word;
		}
	}
	return sum;
}

static void give_back(struct recorder *recorder, unsigned int index)
{
	const struct v4l2t_buffer *buffer = &recorder->dev->buffers[index];
	struct recording *recording = recorder->recording;

	if (!recorder->buffers[index].held)
		return;
	if (v4l2t_has(V4L2T_NEEDS_CAPTURE)) {
		if (checksum(buffer) != recorder->buffers[index].sum)
			v4l2t_priv_set_mark(&recording->changed, recording->length - 1, index, 0);
		recorder->buffers[index].baited = v4l2t_facts()->least_size >= 16 * sizeof(bait) &&
						  v4l2t_facts()->least_size <= buffer->length[0];
	}
	for (unsigned int i = 0; i < SPOTS && recorder->buffers[index].baited; i++)
		memcpy(spot(buffer, i), bait, sizeof(bait));
	recorder->buffers[index].held = false;
	recorder->buffers[index].queued_at = recording->length;
	v4l2t_queue(recorder->dev, index);
}

static void give_back_all_but(struct recorder *recorder, unsigned int kept)
{
	for (unsigned int i = 0; i < recorder->dev->count; i++)
		if (i != kept)
			give_back(recorder, i);
}

static void keep_frame(struct recorder *recorder)
{
	struct recording *recording = recorder->recording;
	const struct v4l2t_device *dev = recorder->dev;
	const unsigned int index = dev->frame.index;
	struct take *take = &recording->takes[recording->length];

	if (!dev->frame.was_queued) {
		v4l2t_priv_set_mark(&recording->unqueued, recording->length, index, 0);
		return;
	}
	take->frame = dev->frame;
	take->dequeued_ms = v4l2t_now();
	take->calls = v4l2t_priv->trace.length;
	take->baited = recorder->buffers[index].baited;
	for (unsigned int i = 0; i < SPOTS && take->baited; i++)
		take->untouched[i] = !memcmp(spot(&dev->buffers[index], i), bait, sizeof(bait));
	recorder->buffers[index].held = true;
	if (v4l2t_has(V4L2T_NEEDS_CAPTURE))
		recorder->buffers[index].sum = checksum(&dev->buffers[index]);
	recording->length += recording->length + 1 < V4L2T_PRIV_COUNT(recording->takes);
}

/* One poll and one DQBUF, with everything that they show. True if a queued buffer came. */
static bool poll_and_dequeue(struct recorder *recorder, int timeout_ms)
{
	struct recording *recording = recorder->recording;
	struct v4l2t_device *dev = recorder->dev;
	const int direction = v4l2t_facts()->ready;
	const long flags = v4l2t_poll(dev, direction, timeout_ms);
	const bool timed_out = v4l2t_last_cost().ms >= timeout_ms;
	const bool ready = flags > 0 && flags & direction, backlog = recorder->backlog;
	const bool ready_again = ready && v4l2t_priv_glance(dev);
	/* The page lets an output report room for as long as a buffer is free. */
	const bool promised =
		ready && (v4l2t_has(V4L2T_NEEDS_CAPTURE) || dev->queued == dev->count);
	const long result = v4l2t_dqbuf(dev);

	if (result < 0 && result != -EAGAIN) {
		recording->gave_eio |= result == -EIO;
		if (result != -EIO && promised)
			v4l2t_priv_set_mark(&recording->false_ready, recording->length, result, 0);
		if (v4l2t_frame_within(dev, 0) < 0)
			return false;
	} else if (flags < 0 || flags & ~direction) {
		v4l2t_priv_set_mark(&recording->odd_flags, recording->length, flags, 0);
	}
	if (result == -EAGAIN) {
		if (promised)
			v4l2t_priv_set_mark(&recording->false_ready, recording->length, result, 0);
		return false;
	}
	if (ready && !ready_again)
		v4l2t_priv_set_mark(&recording->lost_ready, recording->length, 0, 0);
	/* Two frames at one wake-up may mean that the first woke no one. */
	recorder->backlog = v4l2t_priv_glance(dev);
	if (timed_out || !ready || (recorder->backlog && !backlog))
		recorder->wakes_prompt = false;
	recorder->poll_is_late |= timed_out;
	keep_frame(recorder);
	return dev->frame.was_queued;
}

static bool record_frame(struct recorder *recorder, double limit_ms)
{
	struct v4l2t_timer timer = v4l2t_timer_for(limit_ms);
	const double period_ms = v4l2t_facts()->period_ms;

	do {
		const double slice_ms = v4l2t_priv_min(
			timer.left_ms,
			recorder->poll_is_late ? 0 : v4l2t_priv_min(500, 50 + 8 * period_ms));

		v4l2t_priv_refill(recorder->dev);
		if (poll_and_dequeue(recorder, (int)slice_ms + 1))
			return true;
		/* This driver may need the buffer that is held. */
		if (recorder->holds && recorder->recording->length &&
		    limit_ms - timer.left_ms > 3 * period_ms) {
			recorder->holds = false;
			give_back_all_but(recorder, ~0u);
		}
		v4l2t_nap(v4l2t_priv_min(period_ms / 4, 10));
	} while (v4l2t_timer_running(&timer));
	return false;
}

/* A buffer that has been with the driver since before the given frame, or -1. */
static int overdue(const struct recorder *recorder, unsigned int frame)
{
	for (unsigned int i = 0; i < recorder->dev->count; i++)
		if (recorder->dev->buffers[i].queued && recorder->buffers[i].queued_at < frame)
			return (int)i;
	return -1;
}

static void record_run(struct recorder *recorder, unsigned int frames)
{
	struct recording *recording = recorder->recording;
	struct v4l2t_device *dev = recorder->dev;

	while (recording->length < 3 || recording->length + dev->queued < frames) {
		const double limit_ms = v4l2t_priv_patience(dev);

		if (!record_frame(recorder, limit_ms)) {
			const int lost =
				overdue(recorder, recording->length > 2 * dev->count ?
							  recording->length - 2 * dev->count :
							  0);

			recording->begun = recording->length;
			if (lost < 0 || v4l2t_priv_no_signal(dev))
				v4l2t_priv_stalled(dev, limit_ms);
			v4l2t_priv_set_mark(&recording->lost, recording->length, lost, 0);
			v4l2t_blame("stream_loses_no_buffer",
				    "The stream stalled after %u frames, and buffer %d had been "
				    "passed over long before.",
				    recording->length, lost);
		}
		give_back_all_but(recorder, recorder->holds ? dev->frame.index : ~0u);
	}
	recorder->holds = false;
}

/* The driver may keep some buffers through the underrun, but they must come back after it. */
static void record_underrun(struct recorder *recorder)
{
	struct recording *recording = recorder->recording;
	struct v4l2t_device *dev = recorder->dev;
	const double period_ms = v4l2t_facts()->period_ms;
	unsigned int refilled_at;

	while (dev->queued && record_frame(recorder, 10 + 3 * period_ms))
		;
	dev->priv.starved = true;
	v4l2t_nap(3.2 * period_ms);
	if (v4l2t_has(V4L2T_NEEDS_CAPTURE) && v4l2t_priv_glance(dev))
		poll_and_dequeue(recorder, 0);
	refilled_at = recording->length;
	give_back_all_but(recorder, ~0u);
	while (recording->length < refilled_at + 2 || overdue(recorder, refilled_at) >= 0) {
		if (!record_frame(recorder, v4l2t_priv_patience(dev))) {
			if (v4l2t_priv_no_signal(dev))
				v4l2t_priv_stalled(dev, 0);
			if (recording->length < refilled_at + 2)
				v4l2t_priv_set_mark(&recording->stalled, recording->length,
						    recording->length - refilled_at, 0);
			else if (!v4l2t_priv_reporter("stream_resumes_after_underrun"))
				v4l2t_priv_set_mark(&recording->lost, recording->length,
						    overdue(recorder, refilled_at), 0);
			return;
		}
		if (recording->length < refilled_at + dev->count + 2)
			give_back_all_but(recorder, ~0u);
	}
}

static void record(struct recording *recording, enum v4l2_memory memory)
{
	const bool main_run = memory == v4l2t_priv->memory;
	struct recorder recorder = { .dev = v4l2t_open(O_NONBLOCK),
				     .recording = recording,
				     .wakes_prompt = true };

	memset(recording, 0, offsetof(struct recording, trace));
	recording->trace.length = 0;
	v4l2t_request_memory(recorder.dev, memory);
	recorder.holds = v4l2t_has(V4L2T_NEEDS_CAPTURE) && recorder.dev->count > 2;
	v4l2t_start(recorder.dev);
	record_run(&recorder, main_run ? v4l2t_priv->frames : v4l2t_priv->frames * 2 / 5);
	record_underrun(&recorder);
	if (main_run && recorder.wakes_prompt)
		v4l2t_priv->round.prompt_wakes = recording->length;
	recording->trace = v4l2t_priv->trace;
	recording->begun = recording->complete = true;
	v4l2t_stream_off(recorder.dev);
	v4l2t_close(recorder.dev);
}

static const struct recording *watch_memory(enum v4l2_memory memory)
{
	struct recording *recording =
		(struct recording *)
			v4l2t_priv->round.memo[memory == V4L2_MEMORY_DMABUF ? 2 : memory - 1];

	if (!recording->begun)
		record(recording, memory);
	if (!recording->complete)
		v4l2t_blame("stream_delivers_frames", "The stream stalled after %u frames.",
			    recording->length);
	return recording;
}

static const struct recording *watch(void)
{
	return watch_memory(v4l2t_priv->memory);
}

/* Whether the recording has this mark; if so, a failure shows the calls that led to it. */
static bool shows(const struct recording *recording, const struct v4l2t_priv_mark *mark)
{
	if (mark->seen)
		v4l2t_priv_rewind(&recording->trace, mark->calls);
	return mark->seen;
}

static bool is_flagged(const struct take *take)
{
	return take->frame.flags & (V4L2_BUF_FLAG_ERROR | V4L2_BUF_FLAG_LAST);
}

static void delivers(const struct recording *recording)
{
	unsigned int good = 0;

	for (unsigned int i = 0; i < recording->length; i++)
		good += !is_flagged(&recording->takes[i]);
	if (!good)
		v4l2t_warn("Every frame is flagged as damaged.");
	if (recording->gave_eio)
		v4l2t_warn("VIDIOC_DQBUF gave EIO, as it may while the signal is lost. Many "
			   "applications give up there.");
}

static void returns_only_queued(const struct recording *recording)
{
	if (shows(recording, &recording->unqueued))
		v4l2t_fail("At frame %u, VIDIOC_DQBUF returned buffer %ld, which was not queued.",
			   recording->unqueued.frame, recording->unqueued.value);
}

static void loses_no_buffer(const struct recording *recording)
{
	if (shows(recording, &recording->lost))
		v4l2t_fail("Buffer %ld never came back, although buffers that were queued after it "
			   "did.",
			   recording->lost.value);
}

static void held_buffer_is_stable(const struct recording *recording)
{
	if (shows(recording, &recording->changed))
		v4l2t_fail("Buffer %ld changed between VIDIOC_DQBUF and VIDIOC_QBUF, by frame %u.",
			   recording->changed.value, recording->changed.frame);
}

/* sizeimage may count padding, so a size that every whole frame has, and that holds the picture,
 * will do. */
static size_t whole_size(const struct recording *recording)
{
	const struct v4l2t_facts *facts = v4l2t_facts();
	size_t largest = 0, picture = facts->least_size;

	switch (facts->format.fmt.pix.pixelformat) {
	case V4L2_PIX_FMT_NV12:
	case V4L2_PIX_FMT_NV21:
	case V4L2_PIX_FMT_NV12M:
	case V4L2_PIX_FMT_YUV420:
	case V4L2_PIX_FMT_YVU420:
	case V4L2_PIX_FMT_YUV420M:
		picture += picture / 2;
		break;
	case V4L2_PIX_FMT_NV16:
	case V4L2_PIX_FMT_NV61:
	case V4L2_PIX_FMT_NV16M:
	case V4L2_PIX_FMT_YUV422P:
		picture *= 2;
		break;
	}
	for (unsigned int i = 0; i < recording->length; i++)
		if (!is_flagged(&recording->takes[i]) && recording->takes[i].frame.bytes > largest)
			largest = recording->takes[i].frame.bytes;
	return largest >= picture && largest < facts->frame_size ? largest : facts->frame_size;
}

/* Not every driver writes every byte, so only a spot that most frames overwrite counts. */
static bool usually_written(const struct recording *recording, unsigned int which)
{
	unsigned int baited = 0, written = 0;

	for (unsigned int i = 0; i < recording->length; i++) {
		const struct take *take = &recording->takes[i];

		baited += take->baited && !is_flagged(take);
		written += take->baited && !is_flagged(take) && !take->untouched[which];
	}
	return written >= 4 && 3 * written >= 2 * baited;
}

static void frame_whole_or_flagged(enum v4l2_memory memory)
{
	const struct recording *recording;
	size_t whole;

	if (!v4l2t_facts()->least_size)
		v4l2t_skip("frames of this format may have any size");
	recording = watch_memory(memory);
	whole = whole_size(recording);
	for (unsigned int i = 0; i < recording->length; i++) {
		const struct take *take = &recording->takes[i];
		bool torn = false;

		for (unsigned int which = 0; which < SPOTS; which++)
			torn |= take->untouched[which] && usually_written(recording, which);
		if (is_flagged(take) || (!torn && take->frame.bytes >= whole))
			continue;
		v4l2t_priv_rewind(&recording->trace, take->calls);
		if (take->frame.bytes < whole)
			v4l2t_fail("Frame %u has %zu bytes of %zu, and no V4L2_BUF_FLAG_ERROR.",
				   i + 1, take->frame.bytes, whole);
		v4l2t_fail(
			"Frame %u claims its full size, but part of its buffer was never written.",
			i + 1);
	}
}

typedef double (*frame_step)(const struct v4l2t_frame *from, const struct v4l2t_frame *to);

/* How a number that should rise with every frame fared. */
struct progress {
	unsigned int frames, stale, longest_halt, falls, worst;
};

static struct progress follow(const struct recording *recording, frame_step step)
{
	const struct take *highest = NULL;
	struct progress progress = { 0 };
	unsigned int halt = 0;

	for (unsigned int i = 0; i < recording->length; i++) {
		const struct take *take = &recording->takes[i];
		const double rise = highest ? step(&highest->frame, &take->frame) : 1;

		if (is_flagged(take))
			continue;
		progress.frames++;
		halt = rise > 0 ? 0 : halt + 1;
		progress.stale += rise <= 0;
		if (!progress.falls && (rise < 0 || halt > progress.longest_halt))
			progress.worst = i;
		progress.falls += rise < 0;
		if (halt > progress.longest_halt)
			progress.longest_halt = halt;
		if (rise > 0)
			highest = take;
	}
	if (progress.frames < 4)
		v4l2t_skip("nearly every frame is flagged as damaged");
	return progress;
}

static double sequence_step(const struct v4l2t_frame *from, const struct v4l2t_frame *to)
{
	return (int32_t)(to->sequence - from->sequence);
}

static double timestamp_step(const struct v4l2t_frame *from, const struct v4l2t_frame *to)
{
	return to->timestamp_ms - from->timestamp_ms;
}

/* Load alone can make values stale, so only the best of several runs counts. */
static struct progress best_of(struct progress best, frame_step step)
{
	struct recording *again = v4l2t_alloc(sizeof(*again));

	for (int i = 0; i < 3 && best.stale; i++) {
		struct progress progress;

		record(again, v4l2t_priv->memory);
		progress = follow(again, step);
		if (progress.stale < best.stale)
			best = progress;
	}
	return best;
}

V4L2T_CASE(stream_delivers_frames, STREAM,
	   "A started stream delivers frames, and goes on delivering.",
	   "the hardware is not started, or its interrupt stops coming.")
{
	delivers(watch());
}

V4L2T_CASE(stream_loses_no_buffer, STREAM,
	   "Over a long run, every queued buffer comes back. The newest may be held.",
	   "an error path takes a buffer off the driver's list without vb2_buffer_done().")
{
	loses_no_buffer(watch());
}

V4L2T_CASE(stream_resumes_after_underrun, STREAM,
	   "A stream that ran out of buffers delivers again once it is refilled.",
	   "the DMA stops when the list is empty, and buf_queue does not start it again.")
{
	const struct recording *recording = watch();

	if (shows(recording, &recording->stalled))
		v4l2t_fail("After an underrun and a refill, %ld frames came, and then no more.",
			   recording->stalled.value);
}

V4L2T_CASE(stream_returns_only_queued, STREAM,
	   "VIDIOC_DQBUF returns only a buffer that was queued, and returns it once.",
	   "a buffer is completed twice, or stays on the driver's list after it is done.")
{
	returns_only_queued(watch());
}

V4L2T_CASE(stream_held_buffer_is_stable, CAPTURED, "A dequeued buffer does not change.",
	   "with no new buffer, the DMA goes on writing to the last address.")
{
	held_buffer_is_stable(watch());
}

V4L2T_CASE(stream_frame_whole_or_flagged, CAPTURED,
	   "A frame of uncompressed video or raw VBI is whole, or flagged ERROR or LAST.",
	   "a frame that was cut short is completed with VB2_BUF_STATE_DONE.")
{
	frame_whole_or_flagged(v4l2t_priv->memory);
}

V4L2T_CASE(stream_sequence_advances, STREAM,
	   "Sequence numbers never fall, and they rise over a run.",
	   "the driver does not set the buffer's sequence.")
{
	const struct recording *recording = watch();
	struct progress progress = follow(recording, sequence_step);
	const struct take *worst = &recording->takes[progress.worst];
	const bool fields = v4l2t_facts()->format.fmt.pix.field == V4L2_FIELD_ALTERNATE;

	if (progress.falls || progress.longest_halt >= (fields ? 6 : 3)) {
		v4l2t_priv_rewind(&recording->trace, worst->calls);
		if (progress.falls)
			v4l2t_fail("At frame %u the sequence number fell from %u to %u.",
				   progress.worst + 1, worst[-1].frame.sequence,
				   worst->frame.sequence);
		v4l2t_fail("The sequence number stayed at %u for %u frames.", worst->frame.sequence,
			   progress.longest_halt + 1);
	}
	if (fields)
		return;
	progress = best_of(progress, sequence_step);
	v4l2t_assert(3 * progress.stale <= progress.frames,
		     "%u of %u frames repeat a sequence number.", progress.stale, progress.frames);
	if (progress.stale)
		v4l2t_warn("Now and then two frames have the same sequence number.");
}

V4L2T_CASE(stream_timestamps_advance, STREAM,
	   "Monotonic timestamps rise over a run, and lie at most a frame period ahead.",
	   "the driver does not set the timestamp, or takes it from another clock.")
{
	const struct recording *recording = watch();
	const struct take *last = &recording->takes[recording->length - 1];
	const double allowed_ms =
		1.1 * v4l2t_priv_max(v4l2t_facts()->period_ms, v4l2t_priv->stated_period_ms) + 5;
	struct progress progress;

	if ((last->frame.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK) != V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC)
		v4l2t_skip("the timestamps are copied, or their clock is not stated");
	for (const struct take *take = recording->takes; take <= last; take++) {
		if (is_flagged(take) || take->frame.timestamp_ms <= take->dequeued_ms + allowed_ms)
			continue;
		v4l2t_priv_rewind(&recording->trace, take->calls);
		v4l2t_fail("Frame %td is stamped %.0f ms ahead of CLOCK_MONOTONIC.",
			   take - recording->takes + 1,
			   take->frame.timestamp_ms - take->dequeued_ms);
	}
	progress = follow(recording, timestamp_step);
	if (progress.longest_halt >= 3 || 3 * progress.stale > progress.frames) {
		v4l2t_priv_rewind(&recording->trace, recording->takes[progress.worst].calls);
		v4l2t_fail("%u of %u timestamps are no later than an earlier frame's.",
			   progress.stale, progress.frames);
	}
	if (best_of(progress, timestamp_step).stale)
		v4l2t_warn("Now and then a frame has a stale timestamp.");
}

V4L2T_CASE(poll_ready_means_dqbuf, STREAM,
	   "When poll() reports a frame, a buffer can be dequeued at once.",
	   "the driver's poll does not look at its list of finished buffers.")
{
	const struct recording *recording = watch();

	if (shows(recording, &recording->false_ready))
		v4l2t_fail("At frame %u, expected VIDIOC_DQBUF to succeed, but it gave %s.",
			   recording->false_ready.frame,
			   v4l2t_result_name(recording->false_ready.value));
}

V4L2T_CASE(poll_steady_while_streaming, STREAM,
	   "On a running stream, poll() reports no error, and does not withdraw a frame.",
	   "poll reports an error for a passing state, or clears a flag as it reads it.")
{
	const struct recording *recording = watch();

	if (shows(recording, &recording->odd_flags))
		v4l2t_fail("At frame %u, with buffers queued, poll() gave %s.",
			   recording->odd_flags.frame,
			   v4l2t_flag_names(recording->odd_flags.value));
	if (shows(recording, &recording->lost_ready))
		v4l2t_fail("poll() reported frame %u, and a second poll() before VIDIOC_DQBUF did "
			   "not.",
			   recording->lost_ready.frame);
}

#define MEMORY_FORMS(suffix, MEMORY)                                                        \
	V4L2T_CASE(stream_delivers_frames_##suffix, STREAM | V4L2T_NEEDS_##MEMORY,          \
		   "With " #MEMORY ", a started stream delivers frames.")                   \
	{                                                                                   \
		delivers(watch_memory(V4L2_MEMORY_##MEMORY));                               \
	}                                                                                   \
	V4L2T_CASE(stream_loses_no_buffer_##suffix, STREAM | V4L2T_NEEDS_##MEMORY,          \
		   "With " #MEMORY ", every queued buffer comes back.")                     \
	{                                                                                   \
		loses_no_buffer(watch_memory(V4L2_MEMORY_##MEMORY));                        \
	}                                                                                   \
	V4L2T_CASE(stream_returns_only_queued_##suffix, STREAM | V4L2T_NEEDS_##MEMORY,      \
		   "With " #MEMORY ", only a queued buffer is returned.")                   \
	{                                                                                   \
		returns_only_queued(watch_memory(V4L2_MEMORY_##MEMORY));                    \
	}                                                                                   \
	V4L2T_CASE(stream_held_buffer_is_stable_##suffix, CAPTURED | V4L2T_NEEDS_##MEMORY,  \
		   "With " #MEMORY ", a dequeued buffer does not change.")                  \
	{                                                                                   \
		held_buffer_is_stable(watch_memory(V4L2_MEMORY_##MEMORY));                  \
	}                                                                                   \
	V4L2T_CASE(stream_frame_whole_or_flagged_##suffix, CAPTURED | V4L2T_NEEDS_##MEMORY, \
		   "With " #MEMORY ", a frame is whole or flagged.")                        \
	{                                                                                   \
		frame_whole_or_flagged(V4L2_MEMORY_##MEMORY);                               \
	}

MEMORY_FORMS(userptr, USERPTR)
MEMORY_FORMS(dmabuf, DMABUF)
