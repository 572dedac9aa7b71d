/* SPDX-License-Identifier: MIT */
#ifndef ANSWERS_H
#define ANSWERS_H

/* What a step can answer, besides a negative errno, poll flags, a count or a buffer's index. */
enum answer {
	GOT_DATA = 0x10000,
	STALLED, /* no frame came */
	DRIED_UP, /* frames stopped, although their buffers were given back */
	NOT_REPORTED, /* a frame could be taken, but the wait did not report it */
	FALSE_READY, /* the wait reported a frame that could not be taken */
	NO_WAKEUP, /* the frame was reported only at the timeout */
	STILL_ASLEEP,
	SPINS,
	SLEPT, /* again and again, although the call was not to block */
	SIGNAL_IGNORED,
	NOT_QUEUED, /* VIDIOC_DQBUF gave a buffer that was not queued */
	BUFFER_CHANGED, /* while it was dequeued */
	SHORT_FRAME,
	TORN_FRAME,
	BAD_SEQUENCE,
	BAD_TIMESTAMP,
	OVERRUN, /* read() wrote or claimed more than the count */
	UNWRITTEN, /* read() claimed bytes that it did not write */
	TWO_FRAMES,
};

/* What a step's argument can be, besides flags and numbers. */
enum argument {
	ALL_BUFFERS = -1,
	WHOLE_FRAME = -2,
	BAD_POINTER = -3,
	USER_POINTERS = -4,
	BY_POLL = 0x20000,
	BY_SELECT = 0x40000,
	BY_EPOLL = 0x80000,
	BY_TRANSFER = 0x100000,
	BY_DQEVENT = 0x200000,
};

#endif
