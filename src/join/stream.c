/*
 * stream.c
 *	  Streams a join's outer rows, once for each table of kept rows.
 *
 * The child is read only once, since it may be volatile or shared with other
 * processes.  Later passes read what the one before has written.
 *
 * PostGIS prepares a geometry only if it is given the same one in call after call.
 * So the pairs that it must decide are deferred, and sorted by their kept row.
 */
#include "postgres.h"

#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "executor/executor.h"

#include "join/stream.h"

/* What follows a row's own columns when it is set aside. */
enum
{
	PARTNER,
	TICKET, /* or, in a later pass, whether it has matched */
	EXTRA_COLUMNS
};

/* The least that a tuple store or sort can work in, in kB. */
#define LEAST_MEMORY 64

void
xt_stream_init(XtStream *stream, PlanState *child, Size memory)
{
	TupleDesc own = ExecGetResultType(child);
	TupleDesc columns = CreateTemplateTupleDesc(own->natts + EXTRA_COLUMNS);

	for (AttrNumber i = 1; i <= (AttrNumber) columns->natts; i++)
	{
		if (i <= own->natts)
			TupleDescCopyEntry(columns, i, own, i);
		else
			TupleDescInitEntry(columns, i, NULL, INT4OID, -1, 0);
	}
	*stream = (XtStream) {
		.child = child,
		.ncolumns = own->natts,
		.context = CurrentMemoryContext,
		.memory = memory,
		.written = ExecInitExtraTupleSlot(child->state, columns, &TTSOpsVirtual),
		.read = ExecInitExtraTupleSlot(child->state, columns, &TTSOpsMinimalTuple)};
}

static void
end_store(Tuplestorestate **store)
{
	if (*store != NULL)
		tuplestore_end(*store);
	*store = NULL;
}

static void
end_deferred(XtStream *stream)
{
	ExecClearTuple(stream->read);
	if (stream->deferred != NULL)
		tuplesort_end(stream->deferred);
	stream->deferred = NULL;
	stream->resolving = false;
	stream->nwaiting = 0;
}

void
xt_stream_reset(XtStream *stream)
{
	end_deferred(stream);
	end_store(&stream->this_pass);
	end_store(&stream->next_pass);
	stream->exhausted = false;
}

static int32
most_waiting(const XtStream *stream)
{
	return (int32) (Min(stream->memory / 2, MaxAllocSize) / sizeof(uint32));
}

static int32
extra_column(const XtStream *stream, int column)
{
	return DatumGetInt32(stream->read->tts_values[stream->ncolumns + column]);
}

static bool
next_deferred(XtStream *stream)
{
	if (!tuplesort_gettupleslot(stream->deferred, true, false, stream->read, NULL))
	{
		end_deferred(stream);
		return false;
	}
	slot_getallattrs(stream->read);
	stream->row = stream->read;
	stream->partner = extra_column(stream, PARTNER);
	stream->ticket = extra_column(stream, TICKET);
	stream->matched = stream->waiting[stream->ticket] & 1;
	stream->waiting[stream->ticket] -= 2;
	return true;
}

static inline bool
next_row(XtStream *stream)
{
	if (likely(stream->this_pass == NULL))
		stream->row = ExecProcNode(stream->child);
	else
	{
		(void) tuplestore_gettupleslot(stream->this_pass, true, false, stream->read);
		stream->row = stream->read;
	}
	stream->exhausted = TupIsNull(stream->row);
	if (stream->exhausted)
		return false;
	slot_getallattrs(stream->row);
	stream->partner = XT_NO_PARTNER;
	stream->ticket = -1;
	stream->matched = stream->this_pass != NULL && extra_column(stream, TICKET);
	return true;
}

bool
xt_stream_next(XtStream *stream)
{
	for (;;)
	{
		if (unlikely(stream->resolving) && next_deferred(stream))
			return true;
		if (!stream->exhausted && stream->nwaiting < most_waiting(stream) &&
			next_row(stream))
			return true;
		if (stream->deferred == NULL)
			return false;
		tuplesort_performsort(stream->deferred);
		stream->resolving = true;
	}
}

static TupleTableSlot *
with_extra_columns(const XtStream *stream, int32 partner, int32 ticket)
{
	TupleTableSlot *slot = ExecClearTuple(stream->written);
	int count = stream->ncolumns;

	memcpy(slot->tts_values, stream->row->tts_values, count * sizeof(Datum));
	memcpy(slot->tts_isnull, stream->row->tts_isnull, count * sizeof(bool));
	slot->tts_values[count + PARTNER] = Int32GetDatum(partner);
	slot->tts_values[count + TICKET] = Int32GetDatum(ticket);
	slot->tts_isnull[count + PARTNER] = slot->tts_isnull[count + TICKET] = false;
	return ExecStoreVirtualTuple(slot);
}

static void
begin_deferred(XtStream *stream)
{
	MemoryContext caller = MemoryContextSwitchTo(stream->context);
	AttrNumber column = (AttrNumber) (stream->ncolumns + PARTNER + 1);
	Oid order = Int4LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	if (stream->waiting == NULL)
		stream->waiting = palloc(most_waiting(stream) * sizeof(uint32));
	stream->deferred = tuplesort_begin_heap(
		stream->read->tts_tupleDescriptor, 1, &column, &order, &collation, &nulls_first,
		(int) Max(stream->memory / 2 / 1024, LEAST_MEMORY), NULL, TUPLESORT_NONE);
	MemoryContextSwitchTo(caller);
}

void
xt_stream_defer(XtStream *stream, int32 partner)
{
	Assert(!stream->resolving);
	if (stream->deferred == NULL)
		begin_deferred(stream);
	if (stream->ticket < 0)
	{
		stream->ticket = stream->nwaiting++;
		stream->waiting[stream->ticket] = 0;
	}
	stream->waiting[stream->ticket] += 2;
	tuplesort_puttupleslot(stream->deferred,
						   with_extra_columns(stream, partner, stream->ticket));
}

bool
xt_stream_settle_waiting(XtStream *stream)
{
	stream->waiting[stream->ticket] |= stream->matched;
	return stream->waiting[stream->ticket] < 2;
}

static bool
repeats_pass(const XtStream *stream)
{
	return stream->forgets_matches && stream->this_pass != NULL;
}

void
xt_stream_carry(XtStream *stream)
{
	if (repeats_pass(stream))
		return;
	if (stream->next_pass == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(stream->context);

		stream->next_pass = tuplestore_begin_heap(false, false, LEAST_MEMORY);
		MemoryContextSwitchTo(caller);
	}
	tuplestore_puttupleslot(stream->next_pass,
							with_extra_columns(stream, XT_NO_PARTNER, stream->matched));
}

void
xt_stream_start_next_pass(XtStream *stream)
{
	Assert(stream->exhausted && stream->deferred == NULL);
	ExecClearTuple(stream->read);
	if (repeats_pass(stream))
		tuplestore_rescan(stream->this_pass);
	else
	{
		end_store(&stream->this_pass);
		stream->this_pass = stream->next_pass;
		stream->next_pass = NULL;
	}
	stream->exhausted = stream->this_pass == NULL;
}
