// SPDX-License-Identifier: MIT
/*
 * Rules that are judged over a long run of read() calls. They watch one recording, which the first
 * of them to run makes: frames read in two pieces, a pause that overflows the driver, more frames.
 */
#include "v4l2test.h"

#define READS (V4L2T_NEEDS_READ | V4L2T_NEEDS_FRAMES)
/* The fixtures' test picture repeats with this period, so such samples are all alike. */
#define SAMPLE_STEP 251

struct reading {
	bool begun, complete;
	unsigned int frames, calls, zeros, short_frames, sleeps, spins;
	unsigned int tails[2], bare_tails[2]; /* of first pieces, and of whole frames */
	unsigned int sampled, flat, levels;
	struct v4l2t_priv_mark overrun, too_long, unwritten, torn, false_ready, blocking, stalled;
	struct v4l2t_priv_trace trace;
};

_Static_assert(sizeof(struct reading) <= sizeof(v4l2t_priv->round.memo[0]), "memo too small");

struct reader {
	struct v4l2t_device *dev;
	struct reading *reading;
	uint8_t *data;
	uint64_t filler;
	size_t frame_size, large_count;
	bool refuses_pieces;
	int last_level;
};

static void fill(struct reader *reader, size_t size)
{
	reader->filler = (reader->reading->calls + 1) * 0x9e3779b97f4a7c15ULL;
	for (size_t at = 0; at < size; at += sizeof(reader->filler))
		memcpy(reader->data + at, &reader->filler, sizeof(reader->filler));
}

static bool is_filler(const struct reader *reader, size_t at)
{
	return reader->data[at] == ((const uint8_t *)&reader->filler)[at % sizeof(reader->filler)];
}

static bool is_filler_word(const struct reader *reader, size_t at)
{
	return !memcmp(reader->data + at, &reader->filler, sizeof(reader->filler));
}

static void check_guard(struct reader *reader, size_t count)
{
	const size_t end = count + reader->frame_size, word = sizeof(reader->filler);
	size_t at = count;

	while (at < end &&
	       (at % word || at + word > end ? is_filler(reader, at) : is_filler_word(reader, at)))
		at += at % word || at + word > end ? 1 : word;
	if (at < end)
		v4l2t_priv_set_mark(&reader->reading->overrun, reader->reading->frames, (long)count,
				    (long)at);
}

/* One byte can match the filler by chance, so a last byte counts only if it does so every time. */
static void check_written(struct reader *reader, size_t length, bool whole)
{
	struct reading *reading = reader->reading;

	for (size_t at = 0; at + sizeof(reader->filler) <= length; at += sizeof(reader->filler))
		if (is_filler_word(reader, at))
			v4l2t_priv_set_mark(&reading->unwritten, reading->frames, (long)length,
					    (long)at);
	reading->tails[whole]++;
	reading->bare_tails[whole] += is_filler(reader, length - 1);
}

static void sample_picture(struct reader *reader, size_t length)
{
	struct reading *reading = reader->reading;
	const size_t steps = (length - 1) / SAMPLE_STEP;
	bool flat = true;

	for (size_t i = 1; i <= 16; i++)
		flat &= reader->data[steps * i / 16 * SAMPLE_STEP] == reader->data[0];
	reading->sampled++;
	reading->flat += flat;
	reading->levels += flat && reader->data[0] != reader->last_level;
	reader->last_level = reader->data[0];
	if (!flat)
		v4l2t_priv_set_mark(&reading->torn, reading->frames, 0, 0);
}

static size_t largest_read(void)
{
	const struct v4l2t_facts *facts = v4l2t_facts();

	return facts->frame_size * (facts->format.fmt.pix.field == V4L2_FIELD_ALTERNATE ? 2 : 1);
}

static bool holds_two_pictures(const uint8_t *data, size_t length)
{
	static const uint8_t end_then_start[] = { 0xff, 0xd9, 0xff, 0xd8, 0xff };
	const uint32_t format = v4l2t_facts()->format.fmt.pix.pixelformat;

	for (size_t at = 0; at + sizeof(end_then_start) <= length &&
			    (format == V4L2_PIX_FMT_MJPEG || format == V4L2_PIX_FMT_JPEG);
	     at++)
		if (!memcmp(data + at, end_then_start, sizeof(end_then_start)))
			return true;
	return false;
}

/* Checks what one read() with a large count put at this offset. */
static void check_frame(struct reader *reader, size_t offset, size_t got)
{
	struct reading *reading = reader->reading;
	const size_t least = v4l2t_facts()->least_size, length = offset + got;
	/* A driver may count its buffer's padding up to a whole page. */
	const bool padded =
		reader->frame_size > 4096 && got == (reader->frame_size + 4095) / 4096 * 4096;

	if (got > reader->large_count) {
		v4l2t_priv_set_mark(&reading->overrun, reading->frames, (long)reader->large_count,
				    (long)got);
		return;
	}
	if ((got > largest_read() && !padded) || holds_two_pictures(reader->data + offset, got))
		v4l2t_priv_set_mark(&reading->too_long, reading->frames, (long)got, 0);
	check_written(reader, offset + (got < reader->frame_size ? got : reader->frame_size), true);
	reading->short_frames += length < least;
	if (least > 16 * SAMPLE_STEP && length >= least && length <= reader->frame_size)
		sample_picture(reader, least);
}

/* Gives -ETIME if it did not return. After any fault, the recording goes on without blocking. */
static long read_blocking(struct reader *reader, struct v4l2t_sleeper *sleeper)
{
	struct reading *reading = reader->reading;
	const bool returned = v4l2t_returns(sleeper, v4l2t_priv_patience(reader->dev));
	long result;

	if (!returned)
		v4l2t_interrupt(sleeper, v4l2t_limit(V4L2T_LIMIT_WAKE));
	result = v4l2t_finish(sleeper, "a signal");
	if (!returned && result < 0 && v4l2t_frame_within(reader->dev, 0) < 0)
		v4l2t_priv_stalled(reader->dev, v4l2t_priv_patience(reader->dev));
	if (!returned && result < 0)
		result = -ETIME;
	if (result < 0 && result != -EIO &&
	    (result != -EINVAL || !reading->frames || reader->refuses_pieces))
		v4l2t_priv_set_mark(&reading->blocking, reading->frames, result, 0);
	if (result > 0 && reading->frames) {
		reading->sleeps += v4l2t_last_cost().slept;
		reading->spins +=
			!v4l2t_last_cost().slept &&
			v4l2t_last_cost().cpu_ms > v4l2t_priv_max(1, v4l2t_facts()->period_ms / 4);
	}
	return result;
}

/* A driver that overwrites its only buffer may take a frame back, so "ready" is asked twice. */
static long read_when_ready(struct reader *reader, size_t count)
{
	struct v4l2t_device *dev = reader->dev;
	const double period_ms = v4l2t_facts()->period_ms, limit_ms = v4l2t_priv_patience(dev);
	struct v4l2t_timer timer = v4l2t_timer_for(limit_ms);

	do {
		const long flags = v4l2t_poll(dev, POLLIN | POLLRDNORM,
					      (int)v4l2t_priv_min(500, 10 + 3 * period_ms));
		long result = v4l2t_read(dev, reader->data, count);

		if (result == -EAGAIN && flags > 0 && flags & v4l2t_facts()->ready &&
		    v4l2t_priv_glance(dev)) {
			result = v4l2t_read(dev, reader->data, count);
			if (result == -EAGAIN)
				v4l2t_priv_set_mark(&reader->reading->false_ready,
						    reader->reading->frames, result, 0);
		}
		if (result != -EAGAIN)
			return result;
		if (flags)
			v4l2t_nap(period_ms / 4);
	} while (v4l2t_timer_running(&timer));
	v4l2t_priv_stalled(dev, limit_ms);
}

static size_t first_count(const struct reader *reader)
{
	const size_t counts[] = { 7,
				  61,
				  1,
				  1021,
				  reader->frame_size / 2 | 1,
				  4097,
				  reader->frame_size - 1,
				  reader->frame_size };
	const unsigned int turn = reader->reading->calls;
	const size_t count = counts[turn % V4L2T_PRIV_COUNT(counts)] % (reader->frame_size + 1);

	if (reader->refuses_pieces || turn % 11 == 1)
		return reader->large_count;
	return v4l2t_facts()->byte_stream || !count ? count + 3 : count;
}

static void record_frame(struct reader *reader, bool blocking)
{
	struct reading *reading = reader->reading;
	const size_t count = first_count(reader);
	const bool piece = count != reader->large_count;
	long got, rest;

	fill(reader, piece ? count + reader->frame_size : reader->frame_size);
	got = blocking ?
		      read_blocking(reader, v4l2t_priv_spawn_call(
						    reader->dev,
						    v4l2t_priv_call_on(reader->dev->fd, V4L2T_READ,
								       0, reader->data, count))) :
		      read_when_ready(reader, count);
	reading->calls++;
	reading->zeros += !got;
	reader->refuses_pieces |= got == -EINVAL;
	if (got < 0)
		v4l2t_next_frame(reader->dev); /* ends the case if the error lasts */
	if (got <= 0)
		return;
	v4l2t_priv_count_frame(reader->dev);
	if (piece) {
		if ((size_t)got > count)
			v4l2t_priv_set_mark(&reading->overrun, reading->frames, (long)count, got);
		check_guard(reader, count);
		got = (size_t)got < count ? got : (long)count;
		check_written(reader, got, false);
		/* Less than the count is the end of a compressed frame. */
		rest = (size_t)got == count || v4l2t_facts()->least_size ?
			       v4l2t_read(reader->dev, reader->data + got, reader->large_count) :
			       0;
		if (rest > 0)
			check_frame(reader, got, rest);
	} else {
		check_frame(reader, 0, got);
	}
	reading->frames++;
}

/* Pauses until fewer frames wait than came, which proves an overflow. */
static void overflow(struct reader *reader)
{
	for (unsigned int periods = 4; periods <= 64; periods *= 2) {
		unsigned int waiting = 0;
		long got;

		v4l2t_nap((periods + 0.2) * v4l2t_facts()->period_ms);
		do {
			reader->reading->calls++;
			fill(reader, reader->frame_size);
			got = v4l2t_read(reader->dev, reader->data, reader->large_count);
			if (got > 0)
				check_frame(reader, 0, got);
		} while (got >= 0 && !v4l2t_last_cost().slept && ++waiting < periods);
		if (waiting < periods || v4l2t_facts()->byte_stream || got <= 0)
			return;
	}
}

static void record(struct reading *reading)
{
	struct reader reader = { .dev = v4l2t_open(O_NONBLOCK),
				 .reading = reading,
				 .frame_size = v4l2t_facts()->frame_size,
				 .last_level = -1 };
	const double limit_ms = v4l2t_limit(V4L2T_LIMIT_START);

	memset(reading, 0, offsetof(struct reading, trace));
	reader.large_count = 2 * largest_read() + 4096;
	reader.data = v4l2t_alloc(2 * reader.large_count);
	/* As cat(1) would begin: a blocking read() on a fresh handle. */
	if (read_blocking(&reader, v4l2t_spawn(reader.dev, V4L2T_READ, 0)) <= 0)
		v4l2t_next_frame(reader.dev);
	reading->begun = true;
	reading->frames = 1;
	/* Every third call blocks, and more do while none has found the driver empty. */
	while (reading->frames < v4l2t_priv->frames - 6 && reading->calls < 3 * v4l2t_priv->frames)
		record_frame(&reader,
			     !reading->blocking.seen && (reading->calls % 3 == 0 ||
							 (!reading->sleeps && reading->spins < 5)));
	reader.dev->priv.starved = true;
	overflow(&reader);
	v4l2t_drain(reader.dev);
	for (long i = 0; i < 2 && !reading->stalled.seen; i++)
		if (v4l2t_frame_within(reader.dev, limit_ms) < 0)
			v4l2t_priv_set_mark(&reading->stalled, reading->frames, i, 0);
	if (reading->stalled.seen && v4l2t_priv_no_signal(reader.dev))
		v4l2t_priv_stalled(reader.dev, limit_ms);
	reading->trace = v4l2t_priv->trace;
	reading->complete = true;
}

static const struct reading *watch(void)
{
	struct reading *reading = (struct reading *)v4l2t_priv->round.memo[3];

	if (!reading->begun)
		record(reading);
	if (!reading->complete)
		v4l2t_blame("read_blocks_until_frame", "Reading stopped after %u frames.",
			    reading->frames);
	return reading;
}

/* Whether the recording has this mark; if so, a failure shows the calls that led to it. */
static bool shows(const struct reading *reading, const struct v4l2t_priv_mark *mark)
{
	if (mark->seen)
		v4l2t_priv_rewind(&reading->trace, mark->calls);
	return mark->seen;
}

V4L2T_CASE(read_blocks_until_frame, READS,
	   "With nothing ready, a blocking read() sleeps and then returns data.",
	   "the driver does not wait, or is never woken.")
{
	const struct reading *reading = watch();

	if (shows(reading, &reading->blocking) && reading->blocking.value == -ETIME)
		v4l2t_fail("A blocking read() slept on, although a frame could be read.");
	if (reading->blocking.seen)
		v4l2t_fail("Expected a blocking read() to give data, but it gave %s.",
			   v4l2t_result_name(reading->blocking.value));
	v4l2t_assert(4 * reading->zeros < 3 * reading->calls,
		     "%u of %u calls gave 0, which means end of file.", reading->zeros,
		     reading->calls);
	v4l2t_assert(reading->sleeps || reading->spins < 5,
		     "A blocking read() spins on the CPU instead of sleeping.");
	if (!reading->sleeps)
		v4l2t_retry("A frame was always ready.");
	if (reading->zeros)
		v4l2t_warn("Now and then read() gives 0, which applications take for end of file.");
}

V4L2T_CASE(read_survives_slow_reader, READS,
	   "After the driver's buffers have overflowed, reading goes on.",
	   "capture stops when no buffer is free, and read() does not start it again.")
{
	const struct reading *reading = watch();

	if (shows(reading, &reading->stalled))
		v4l2t_fail("After a pause and the frames that had waited, %ld more came, and then "
			   "none.",
			   reading->stalled.value);
}

V4L2T_CASE(read_one_frame_per_call, READS,
	   "However large the count, and however many frames wait, one read() gives one frame at "
	   "most.",
	   "read() loops until the count is used up.")
{
	const struct reading *reading;

	if (v4l2t_facts()->byte_stream)
		v4l2t_skip("a byte stream has no frames");
	reading = watch();
	if (shows(reading, &reading->too_long))
		v4l2t_fail("One read() gave %ld bytes, from more than one frame of at most %zu.",
			   reading->too_long.value, v4l2t_facts()->frame_size);
}

V4L2T_CASE(read_stays_within_count, READS,
	   "read() returns no more than the count, and changes no byte past it.",
	   "the copy's length is the frame's, or is rounded up.")
{
	const struct reading *reading = watch();

	if (shows(reading, &reading->overrun))
		v4l2t_fail("At frame %u, a read() of %ld bytes wrote or claimed the byte at offset "
			   "%ld.",
			   reading->overrun.frame, reading->overrun.value, reading->overrun.other);
}

V4L2T_CASE(read_length_is_true, READS, "Every byte that read() claims was written.",
	   "the result is the count or the frame's size, and not what was copied.")
{
	const struct reading *reading = watch();

	if (shows(reading, &reading->unwritten))
		v4l2t_fail("At frame %u, read() claimed %ld bytes, but did not write those at "
			   "offset %ld.",
			   reading->unwritten.frame, reading->unwritten.value,
			   reading->unwritten.other);
	for (int i = 0; i < 2; i++)
		v4l2t_assert(
			reading->tails[i] < 8 || 2 * reading->bare_tails[i] < reading->tails[i],
			"In %u of %u calls, read() did not write the last byte that it claimed.",
			reading->bare_tails[i], reading->tails[i]);
	if (reading->short_frames)
		v4l2t_warn("read() gave less than a whole frame, although the count had room for "
			   "one.");
}

V4L2T_CASE(read_no_snapshot, READS, "read() never returns a frame that is still being filled.",
	   "read() copies from a buffer that the hardware still owns.")
{
	const struct reading *reading;
	bool known;

	if (!v4l2t_facts()->least_size)
		v4l2t_skip("needs a picture of known content");
	reading = watch();
	/* A picture that is flat, at a new level in each frame, is as good as known. */
	known = !strncmp((const char *)v4l2t_facts()->cap.driver, "v4l2t-", 6) ||
		(reading->levels >= 8 && 3 * reading->levels >= 2 * reading->sampled);
	if (!known || !reading->sampled)
		v4l2t_skip("needs a picture of known content");
	if (shows(reading, &reading->torn))
		v4l2t_fail("Frame %u holds parts of two pictures.", reading->torn.frame);
}

V4L2T_CASE(poll_ready_means_read, READS,
	   "When poll() reports data, a non-blocking read() gives it.",
	   "the driver's poll does not look at what read() would find.")
{
	const struct reading *reading = watch();

	if (shows(reading, &reading->false_ready))
		v4l2t_fail("At frame %u, expected read() to give data, but it gave EAGAIN.",
			   reading->false_ready.frame);
}
