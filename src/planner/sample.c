/*
 * sample.c
 *	  Some rows that stand for one side of a join.
 *
 * An index gives the better sample, since it is spread evenly over the places where the
 * rows lie, and it serves for an expression too.  Without one only a bare column is
 * sampled: an expression could fail on a row that the query does not mean.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "common/pg_prng.h"
#include "storage/bufmgr.h"
#include "utils/snapmgr.h"

#include "index/attempt.h"
#include "planner/sample.h"

/* The pages or leaves that a whole sample reads; each may be a read from disk. */
#define SAMPLE_PAGES 64

/* A sample is complete if its rows stand for hardly more than themselves. */
#define COMPLETE_SLACK 1.001

typedef struct Sampling
{
	XtSample *sample;
	const XtSide *side;
	XtSurface surface;
	pg_prng_state random;
	double rows; /* that the sample stands for, with those that are NULL or empty */

	/* The member at hand. */
	const XtMember *member;
	int wanted;   /* of its rows */
	double scale; /* how many members it stands for */
} Sampling;

static void
add_probe(Sampling *sampling, XtSpecimen specimen, double weight)
{
	XtSample *sample = sampling->sample;

	Assert(sample->count < XT_SAMPLE_ROWS);
	sample->probes[sample->count++] =
		(XtProbe) {.specimen = specimen, .weight = weight * sampling->scale};
}

static XtSurface
stored_surface(const Sampling *sampling)
{
	return sampling->member->in_degrees ? XT_PLANE : sampling->surface;
}

static int
pages_to_read(const Sampling *sampling)
{
	return Max(sampling->wanted * SAMPLE_PAGES / XT_SAMPLE_ROWS, 1);
}

static void
sample_index(Sampling *sampling)
{
	const XtMember *member = sampling->member;
	Relation rel = index_open(member->index->indexoid, NoLock);
	XtInquiry all = {.ranges = {XT_RANGE_ALL, XT_RANGE_ALL, XT_RANGE_ALL},
					 .breadth = pages_to_read(sampling),
					 .wanted = sampling->wanted};
	double entries =
		xt_guess(rel, member->column, xt_surface_axes(stored_surface(sampling)), &all, 1);

	index_close(rel, NoLock);
	if (entries < 0)
		return;
	sampling->rows += sampling->scale * entries;
	for (int i = 0; i < all.ndraws; i++)
		add_probe(sampling, xt_specimen_of_entry(member, &all.draws[i]),
				  all.draws[i].weight);
}

/* Cut the numbers below limit into equal parts, and choose a number from one part. */
static uint32
choose_in_part(Sampling *sampling, int part, int parts, uint32 limit, double *weight)
{
	uint64 first = (uint64) limit * part / parts;
	uint64 end = (uint64) limit * (part + 1) / parts;

	Assert(first < end);
	*weight *= (double) (end - first);
	return (uint32) pg_prng_uint64_range(&sampling->random, first, end - 1);
}

static int
count_items(Relation rel, BlockNumber block)
{
	Buffer buffer = ReadBuffer(rel, block);
	int count;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	count = PageGetMaxOffsetNumber(BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
	return count;
}

/* Nothing is known of what an odd value meets, so its row does not count. */
static void
add_row(Sampling *sampling, XtColumn *boxes, TupleTableSlot *slot, ItemPointerData row,
		double weight)
{
	uint64 words[XT_GLOBE_AXES] = {0};
	bool isnull;
	Datum value = slot_getattr(slot, sampling->member->attribute, &isnull);
	XtKeyState state = isnull ? XT_KEY_NULL : xt_postgis_extract(boxes, value, words);

	if (state != XT_KEY_ODD)
		sampling->rows += sampling->scale * weight;
	if (state == XT_KEY_BOXED)
		add_probe(sampling, xt_specimen_of_row(sampling->member, words, row), weight);
}

static void
sample_pages(Sampling *sampling, Relation rel, TupleTableSlot *slot)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(rel);
	int pages = (int) Min(blocks, (BlockNumber) pages_to_read(sampling));
	int left = sampling->wanted;
	XtColumn boxes;

	xt_specimen_column(&boxes, sampling->member->type, stored_surface(sampling));
	for (int page = 0; page < pages; page++)
	{
		double page_weight = 1;
		BlockNumber block = choose_in_part(sampling, page, pages, blocks, &page_weight);
		int items = count_items(rel, block);
		int taken = Min(items, left / (pages - page));

		left -= taken;
		for (int i = 0; i < taken; i++)
		{
			double weight = page_weight;
			OffsetNumber offset =
				FirstOffsetNumber + choose_in_part(sampling, i, taken, items, &weight);
			ItemPointerData row;

			/* With this snapshot, a SERIALIZABLE transaction takes no predicate lock. */
			ItemPointerSet(&row, block, offset);
			if (table_tuple_fetch_row_version(rel, &row, SnapshotSelf, slot))
				add_row(sampling, &boxes, slot, row, weight);
		}
	}
}

static void
sample_table(Sampling *sampling)
{
	Relation rel = table_open(sampling->member->table, NoLock);

	if (rel->rd_tableam == GetHeapamTableAmRoutine())
	{
		TupleTableSlot *slot = table_slot_create(rel, NULL);

		sample_pages(sampling, rel, slot);
		ExecDropSingleTupleTableSlot(slot);
	}
	table_close(rel, NoLock);
}

/* Each member gets its share of the rows.  Of small ones, one stands for several. */
static void
sample_members(void *context)
{
	Sampling *sampling = context;
	double due = 0.5;
	ListCell *cell;

	foreach(cell, sampling->side->members)
	{
		const XtMember *member = lfirst(cell);
		double share = XT_SAMPLE_ROWS * member->rel->tuples / sampling->side->tuples;

		due += share;
		sampling->member = member;
		sampling->wanted = Min((int) due, XT_SAMPLE_ROWS - sampling->sample->count);
		sampling->scale = 1 / Min(share, 1);
		due -= (int) due;
		if (sampling->wanted > 0 && member->index != NULL)
			sample_index(sampling);
		else if (sampling->wanted > 0 && member->attribute > 0)
			sample_table(sampling);
	}
}

bool
xt_sample_side(XtSample *sample, const XtSide *side, XtSurface surface)
{
	Sampling sampling = {.sample = sample, .side = side, .surface = surface};
	double boxed = 0;

	sample->count = 0;
	pg_prng_seed(&sampling.random, 0);

	/* The active snapshot keeps the toasted values of live rows from being removed. */
	if (side->tuples <= 0 || !ActiveSnapshotSet() ||
		!xt_attempt(sample_members, &sampling) || sample->count == 0)
		return false;
	for (int i = 0; i < sample->count; i++)
		boxed += sample->probes[i].weight;
	sample->complete = boxed <= sample->count * COMPLETE_SLACK;
	for (int i = 0; i < sample->count; i++)
		sample->probes[i].weight /= Max(sampling.rows, boxed);
	return true;
}
