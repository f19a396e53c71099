/*
 * tape.h
 *	  A sink that records leaves and joins in a file, for another process to replay.
 */
#ifndef XT_TAPE_H
#define XT_TAPE_H

#include "tree/chain.h"
#include "tree/pack.h"

typedef struct XtTape
{
	XtLeafSink sink;
	XtPlatform *platform;
	XtScratch scratch;
	XtBytes chunk; /* not yet written */
} XtTape;

/* Start a tape on an empty file, which the tape closes when it is finished. */
extern void xt_tape_init(XtTape *tape, XtPlatform *platform, XtFile *file);

/* Write what is left, close the file, and say how long it is. */
extern XtStatus xt_tape_finish(XtTape *tape, uint64_t *size);

/* Send a sink all that a tape of this size has recorded, and close the file. */
extern XtStatus xt_tape_replay(XtPlatform *platform, XtFile *file, uint64_t size,
							   XtLeafSink *sink);

#endif
