/*
 * matching.c
 *	  How a sample of one side of a join matches the other side.
 *
 * That takes up to some milliseconds to find out, so a backend keeps its latest
 * results.  They are found by the sides, which the caller gets only if it has the right
 * to read them.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/timestamp.h"

#include "planner/matching.h"

/* The leaves to read, and the entries to test, for one row: at least, and at most. */
#define LEAST_BREADTH 4
#define MOST_BREADTH 48
#define LEAST_TESTS 6

/* These are dealt out among the rows, by their numbers of candidates. */
#define SHARED_BREADTH 256

/* Bytes of stored values to read; they take a few milliseconds to unpack. */
#define READING_BUDGET (2 * 1024 * 1024)

/*
 * A side of which the query wants fewer rows makes for a short query, and its rows differ
 * from the mean by more than a rough estimate does.
 */
#define FEW_ROWS 10
#define SMALL_READING_BUDGET (64 * 1024)

#define KEPT_MATCHINGS 64

/* A radius is rounded to one of so many steps for each doubling, which share a result. */
#define RADIUS_STEPS 4

/* A result holds until a side has grown or shrunk by this share. */
#define SIZE_TOLERANCE 0.125

/* Rows can move without that, so it also holds for no longer than this. */
#define LIFETIME_MS (60 * 1000)

typedef struct Kept
{
	uint64 key; /* a hash of the criterion and the sides */
	double tuples[2];
	double pages[2];
	TimestampTz made;
	uint64 last_use;
	XtMatching matching;
} Kept;

static Kept *kept;
static uint64 uses;

static uint64
add_to_hash(uint64 hash, const void *bytes, Size size)
{
	return hash_bytes_extended(bytes, (int) size, hash);
}

/* The table's file is part of the key, since TRUNCATE and a reload may keep its size. */
static uint64
add_member_to_hash(uint64 hash, const XtMember *member)
{
	Relation rel = RelationIdGetRelation(member->table);
	Oid parts[] = {member->table,
				   rel->rd_locator.relNumber,
				   (Oid) member->attribute,
				   member->index != NULL ? member->index->indexoid : InvalidOid,
				   (Oid) member->column,
				   member->in_degrees};

	RelationClose(rel);
	return add_to_hash(hash, parts, sizeof(parts));
}

static bool
has_few_rows(const XtSide *side)
{
	const ListCell *cell;
	double rows = 0;

	foreach(cell, side->members)
		rows += ((const XtMember *) lfirst(cell))->rel->rows;
	return rows < Min(FEW_ROWS, side->tuples / 2);
}

static int
reading_budget(const XtSide *sides)
{
	return has_few_rows(&sides[0]) || has_few_rows(&sides[1]) ? SMALL_READING_BUDGET
															  : READING_BUDGET;
}

/* Fill in all that a result is found by. */
static void
describe(Kept *wanted, const XtCriterion *criterion, const XtSide *sides, int sampled)
{
	const XtFunction *function = criterion->function;
	uint64 parts[] = {
		(uintptr_t) function,          criterion->surface,   criterion->rule, sampled,
		list_length(sides[0].members), reading_budget(sides)};

	wanted->key = add_to_hash(0, parts, sizeof(parts));
	wanted->key = add_to_hash(wanted->key, &criterion->radius, sizeof(double));
	if (function != NULL && function->pattern != 0)
	{
		XtPacked pattern =
			xt_varlena_bytes(criterion->arguments[function->pattern].value);

		wanted->key = add_to_hash(wanted->key, pattern.data, pattern.size);
	}
	for (int i = 0; i < 2; i++)
	{
		const ListCell *cell;

		wanted->tuples[i] = sides[i].tuples;
		wanted->pages[i] = 0;
		foreach(cell, sides[i].members)
		{
			const XtMember *member = lfirst(cell);

			wanted->key = add_member_to_hash(wanted->key, member);
			wanted->pages[i] += member->rel->pages;
		}
	}
	wanted->made = GetCurrentStatementStartTimestamp();
}

static bool
is_about(double then, double now)
{
	return fabs(now - then) <= then * SIZE_TOLERANCE;
}

static bool
still_holds(const Kept *old, const Kept *wanted)
{
	bool holds = old->key == wanted->key && old->last_use > 0 &&
				 !TimestampDifferenceExceeds(old->made, wanted->made, LIFETIME_MS);

	for (int i = 0; i < 2; i++)
		holds &= is_about(old->tuples[i], wanted->tuples[i]) &&
				 is_about(old->pages[i], wanted->pages[i]);
	return holds;
}

/* The place that has this key, or else the one that has gone unused for longest. */
static Kept *
find_place(uint64 key)
{
	Kept *oldest;

	if (kept == NULL)
		kept = MemoryContextAllocZero(TopMemoryContext, KEPT_MATCHINGS * sizeof(Kept));
	oldest = kept;
	for (Kept *place = kept; place < kept + KEPT_MATCHINGS; place++)
	{
		if (place->key == key)
			return place;
		if (place->last_use < oldest->last_use)
			oldest = place;
	}
	return oldest;
}

/* A few rows may have most of the candidates, and then deserve most of the effort. */
static void
deal_out_effort(XtSample *sample)
{
	double candidates = xt_mean_matches(sample->probes, sample->count);

	for (XtProbe *probe = sample->probes; probe < sample->probes + sample->count; probe++)
	{
		double stake =
			candidates > 0 ? probe->weight * probe->candidates / candidates : 0;

		probe->breadth =
			Min(LEAST_BREADTH + (int) (SHARED_BREADTH * stake), MOST_BREADTH);
		probe->wanted = Max(2 * probe->breadth - LEAST_BREADTH, LEAST_TESTS);
	}
}

static void
summarize(XtMatching *matching, const XtSample *sample, double entries)
{
	double matches = xt_mean_matches(sample->probes, sample->count);
	double candidates = 0;
	double squares = 0;
	double weight = 0;
	double sum = 0;

	for (const XtProbe *probe = sample->probes; probe < sample->probes + sample->count;
		 probe++)
	{
		weight += probe->weight;
		candidates += probe->weight * probe->candidates;
		sum += probe->weight * probe->matches;
		squares += probe->weight * probe->matches * probe->weight * probe->matches;
	}

	/* If no row of the sample has a match, half a match is as likely as any number. */
	matching->share = Min(Max(matches, weight / sample->count / 2) / entries, 1);
	matching->worth = sample->complete ? INFINITY : squares > 0 ? sum * sum / squares : 0;
	matching->count = sample->count;
	matching->entries = entries;
	for (int i = 0; i < sample->count; i++)
	{
		const XtProbe *probe = &sample->probes[i];
		double found = probe->matches;

		/* If all tested candidates have failed, one of the others may yet match. */
		if (found == 0 && probe->candidates > probe->tested)
			found = (probe->candidates - probe->tested) /
					(candidates / matches + probe->tested);
		matching->weights[i] = (float) probe->weight;
		matching->shares[i] = (float) (found / entries);
	}
}

static bool
work_out(XtMatching *matching, const XtCriterion *criterion, const XtSide *sides,
		 int sampled)
{
	XtSample *sample = palloc(sizeof(XtSample));
	int place = 1 - sampled;
	double entries;

	if (!xt_sample_side(sample, &sides[sampled], criterion->surface))
		return false;
	for (int i = 0; i < sample->count; i++)
		sample->probes[i].breadth =
			Min(Max(SHARED_BREADTH / sample->count, LEAST_BREADTH), MOST_BREADTH);
	entries = xt_probe(criterion, &sides[place], place, sample->probes, sample->count, 0);
	if (entries > 0 && criterion->function != NULL)
	{
		deal_out_effort(sample);
		entries = xt_probe(criterion, &sides[place], place, sample->probes, sample->count,
						   reading_budget(sides));
	}
	if (entries > 0)
		summarize(matching, sample, entries);
	return entries > 0;
}

static XtCriterion
with_round_radius(XtCriterion criterion)
{
	if (criterion.radius > 0)
		criterion.radius = exp2(
			rint(RADIUS_STEPS * log2(Min(criterion.radius, FLT_MAX))) / RADIUS_STEPS);
	if (criterion.function != NULL && criterion.function->radius != 0)
		criterion.arguments[criterion.function->radius].value =
			Float8GetDatum(criterion.radius);
	return criterion;
}

const XtMatching *
xt_find_matching(const XtCriterion *criterion, const XtSide *sides, int sampled)
{
	XtCriterion rounded = with_round_radius(*criterion);
	Kept wanted;
	Kept *place;

	if (!xt_side_is_indexed(&sides[1 - sampled]))
		return NULL;
	describe(&wanted, &rounded, sides, sampled);
	place = find_place(wanted.key);
	if (!still_holds(place, &wanted))
	{
		MemoryContext scratch = AllocSetContextCreate(
			CurrentMemoryContext, "xtree sample", ALLOCSET_DEFAULT_SIZES);
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		bool known = work_out(&wanted.matching, &rounded, sides, sampled);

		MemoryContextSwitchTo(caller);
		MemoryContextDelete(scratch);
		if (!known)
			return NULL;
		*place = wanted;
	}
	place->last_use = ++uses;
	return &place->matching;
}
