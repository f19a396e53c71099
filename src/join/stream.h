/*
 * stream.h
 *	  The rows that a spatial join streams, and those that it sets aside.
 */
#ifndef XT_JOIN_STREAM_H
#define XT_JOIN_STREAM_H

#include "nodes/execnodes.h"
#include "utils/tuplesort.h"
#include "utils/tuplestore.h"

#define XT_NO_PARTNER (-1)

typedef struct XtStream
{
	/* The current row, with all its columns fetched. */
	TupleTableSlot *row;
	bool matched;  /* with any kept row so far; the join sets it */
	int32 partner; /* of a deferred pair, the kept row's number; else XT_NO_PARTNER */

	/* The join sets this if it carries every row, matched or not.  One copy then serves.
	 */
	bool forgets_matches;

	PlanState *child;
	int ncolumns;
	MemoryContext context;
	Size memory;             /* for the deferred pairs */
	TupleTableSlot *written; /* a row that is set aside, with two more columns */
	TupleTableSlot *read;

	Tuplestorestate *this_pass; /* NULL in the first, which reads the child */
	Tuplestorestate *next_pass;
	bool exhausted;

	Tuplesortstate *deferred;
	bool resolving; /* the rows come from there */
	uint32
		*waiting; /* for each row with deferred pairs: twice their number, plus matched */
	int32 nwaiting;
	int32 ticket; /* the current row's place there, or -1 */
} XtStream;

extern void xt_stream_init(XtStream *stream, PlanState *child, Size memory);

/* Drop all that is set aside.  The next row will be the child's. */
extern void xt_stream_reset(XtStream *stream);

/* Go on to the next row or deferred pair; false when this pass is over. */
extern bool xt_stream_next(XtStream *stream);

/* Have the current row come again later in this pass, with this partner. */
extern void xt_stream_defer(XtStream *stream, int32 partner);

extern bool xt_stream_settle_waiting(XtStream *stream);

/* Leave the current row; false if it will come again in this pass. */
static inline bool
xt_stream_settle(XtStream *stream)
{
	return stream->ticket < 0 || xt_stream_settle_waiting(stream);
}

/* Have a settled row come again in the next pass. */
extern void xt_stream_carry(XtStream *stream);

extern void xt_stream_start_next_pass(XtStream *stream);

#endif
