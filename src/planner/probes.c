/*
 * probes.c
 *	  About how many rows of a side each of some values would match.
 *
 * The indexes tell how many boxes pass, and draw a few of those entries.  The share of
 * the drawn entries that pass the function's test then corrects the count.
 */
#include "postgres.h"

#include "access/genam.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "index/attempt.h"
#include "keys/degrees.h"
#include "planner/probes.h"

/* A probe goes to no more partitions.  They stand for all whose extent it meets. */
#define MOST_MEMBERS 8

/* What one index has drawn for one probe. */
typedef struct Catch
{
	XtProbe *probe;
	const XtMember *member;
	double scale; /* how many members that one stands for */
	XtInquiry inquiry;
} Catch;

typedef struct Probing
{
	const XtCriterion *criterion;
	int place;
	XtProbe *probes;
	int count;
	List *catches;
	XtReading reading;
} Probing;

static StrategyNumber
strategy_of(const Probing *probing)
{
	switch (probing->criterion->rule)
	{
		case XT_BOXES_FIRST_HOLDS:
			return probing->place == 0 ? RTContainsStrategyNumber
									   : RTContainedByStrategyNumber;
		case XT_BOXES_SECOND_HOLDS:
			return probing->place == 1 ? RTContainsStrategyNumber
									   : RTContainedByStrategyNumber;
		case XT_BOXES_SAME:
			return RTSameStrategyNumber;
		case XT_BOXES_NEAR:
		case XT_BOXES_MEET:
			return RTOverlapStrategyNumber;
		case XT_BOXES_ANY:
		case XT_BOXES_BY_PATTERN:
			break;
	}
	elog(ERROR, "a criterion has no rule for boxes");
}

/* Nearly all matches lie in the windows for points, but a scan searches more. */
static int
ask_in_degrees(const XtCriterion *criterion, const XtMember *member, const uint64 *words,
			   XtInquiry *inquiries)
{
	bool only_points =
		criterion->function != NULL || xt_postgis_takes_only_points(member->typmod);
	double windows[XT_GLOBE_MOST_WINDOWS][4];
	int count = xt_windows_in_degrees(words, criterion->radius, only_points, windows);

	for (int i = 0; i < count; i++)
		inquiries[i] = (XtInquiry) {
			.ranges = {xt_overlapping(xt_span_around(windows[i][0], windows[i][1])),
					   xt_overlapping(xt_span_around(windows[i][2], windows[i][3]))}};
	return count;
}

/* Fill the ranges of the inquiries for one probe, and return their number. */
static int
ask(const Probing *probing, const XtMember *member, const XtProbe *probe,
	XtInquiry *inquiries)
{
	const XtCriterion *criterion = probing->criterion;
	const uint64 *words = probe->specimen.box.words;
	double reach =
		criterion->radius * (criterion->surface == XT_GLOBE ? XT_UNITS_PER_METRE : 1);

	if (member->in_degrees)
		return ask_in_degrees(criterion, member, words, inquiries);
	*inquiries = (XtInquiry) {.ranges = {XT_RANGE_ALL, XT_RANGE_ALL, XT_RANGE_ALL}};
	for (int axis = 0; axis < xt_surface_axes(criterion->surface); axis++)
		xt_narrow_span(&inquiries->ranges[axis], strategy_of(probing),
					   xt_exact_sides(xt_span_around(xt_span_low(words[axis]) - reach,
													 xt_span_high(words[axis]) + reach)));
	return 1;
}

/*
 * Put to a member's index each probe whose scale is not 0.  With by_extent, only set the
 * scale to 0 for those that miss the index's extent.  Returns the index's entries, or 0.
 */
static double
probe_member(Probing *probing, const XtMember *member, double *scales, bool by_extent)
{
	int room = probing->count * (member->in_degrees ? XT_GLOBE_MOST_WINDOWS : 1);
	XtInquiry *inquiries = palloc(room * sizeof(XtInquiry));
	int *askers = palloc(room * sizeof(int));
	Relation rel = index_open(member->index->indexoid, NoLock);
	double entries;
	int count = 0;

	for (int i = 0; i < probing->count; i++)
	{
		const XtProbe *probe = &probing->probes[i];
		int end =
			count + (scales[i] > 0 ? ask(probing, member, probe, inquiries + count) : 0);

		for (; count < end; count++)
		{
			inquiries[count].breadth = by_extent ? 0 : probe->breadth;
			inquiries[count].wanted = by_extent ? 0 : probe->wanted;
			askers[count] = i;
		}
	}
	entries = xt_guess(rel, member->column,
					   member->in_degrees ? XT_PLANE_AXES
										  : xt_surface_axes(probing->criterion->surface),
					   inquiries, count);
	index_close(rel, NoLock);
	if (by_extent)
		memset(scales, 0, probing->count * sizeof(double));
	for (int i = 0; i < count && entries > 0; i++)
	{
		XtProbe *probe = &probing->probes[askers[i]];
		Catch *catch;

		if (by_extent)
			scales[askers[i]] = Max(scales[askers[i]], inquiries[i].matches);
		else
			probe->candidates += scales[askers[i]] * inquiries[i].matches;
		if (inquiries[i].ndraws == 0)
			continue;
		catch = palloc(sizeof(Catch));
		*catch = (Catch) {probe, member, scales[askers[i]], inquiries[i]};
		probing->catches = lappend(probing->catches, catch);
	}
	pfree(inquiries);
	pfree(askers);
	return Max(entries, 0);
}

/* Of the members that one probe may meet, keep one in every few, and scale those up. */
static void
choose_members(double *scales, int stride, int nmembers, int phase)
{
	int met = 0;
	int step;

	for (int i = 0; i < nmembers; i++)
		met += scales[(Size) i * stride] > 0;
	step = (met + MOST_MEMBERS - 1) / MOST_MEMBERS;
	for (int i = 0; i < nmembers; i++)
		if (scales[(Size) i * stride] > 0)
			scales[(Size) i * stride] = phase++ % step == 0 ? step : 0;
}

static double
probe_members(Probing *probing, const XtSide *side)
{
	int nmembers = list_length(side->members);
	Size count = probing->count;
	double *scales = palloc(nmembers * count * sizeof(double));
	double entries = 0;

	for (int m = 0; m < nmembers; m++)
	{
		const XtMember *member = list_nth(side->members, m);

		for (Size i = 0; i < count; i++)
			scales[m * count + i] = member->index != NULL;
		if (member->index != NULL && nmembers > MOST_MEMBERS)
			(void) probe_member(probing, member, scales + m * count, true);
	}
	for (int i = 0; i < probing->count && nmembers > MOST_MEMBERS; i++)
		choose_members(scales + i, probing->count, nmembers, i);
	for (int m = 0; m < nmembers; m++)
	{
		const XtMember *member = list_nth(side->members, m);

		if (member->index != NULL)
			entries += probe_member(probing, member, scales + m * count, false);
	}
	pfree(scales);
	return entries;
}

static bool
is_tested(const XtProbe *probe)
{
	return probe->wanted > 0 && probe->candidates > probe->enough;
}

/* Put a drawn entry and its probe in the order of the function's arguments. */
static void
make_pair(const Probing *probing, const Catch *catch, int draw, XtSpecimen *entry,
		  XtSpecimen **pair)
{
	*entry = xt_specimen_of_entry(catch->member, &catch->inquiry.draws[draw]);
	pair[probing->place] = entry;
	pair[1 - probing->place] = &catch->probe->specimen;
}

static bool
wants_rows(const Probing *probing)
{
	const ListCell *cell;

	foreach(cell, probing->catches)
	{
		const Catch *catch = lfirst(cell);

		for (int i = 0; i < catch->inquiry.ndraws; i++)
		{
			XtSpecimen *pair[2];
			XtSpecimen entry;

			make_pair(probing, catch, i, &entry, pair);
			if (xt_pair_wants_rows(probing->criterion, pair))
				return true;
		}
	}
	return false;
}

/* The budget may run out, so the probes with the most at stake come first. */
static int
by_stake(const ListCell *a, const ListCell *b)
{
	const XtProbe *first = ((const Catch *) lfirst(a))->probe;
	const XtProbe *second = ((const Catch *) lfirst(b))->probe;
	double difference =
		second->weight * second->candidates - first->weight * first->candidates;

	return (difference > 0) - (difference < 0);
}

static void
test_catches(void *context)
{
	Probing *probing = context;
	const ListCell *cell;

	for (XtProbe *probe = probing->probes; probe < probing->probes + probing->count;
		 probe++)
	{
		probe->matches = is_tested(probe) ? 0 : probe->candidates;
		probe->tested = 0;
	}
	foreach(cell, probing->catches)
	{
		const Catch *catch = lfirst(cell);

		for (int i = 0; i < catch->inquiry.ndraws; i++)
		{
			XtSpecimen *pair[2];
			XtSpecimen entry;

			CHECK_FOR_INTERRUPTS();
			make_pair(probing, catch, i, &entry, pair);
			catch->probe->matches +=
				catch->scale * catch->inquiry.draws[i].weight *
				xt_chance_of_match(probing->criterion, pair, &probing->reading);
			catch->probe->tested++;
		}
	}
}

double
xt_probe(const XtCriterion *criterion, const XtSide *side, int place, XtProbe *probes,
		 int count, double budget)
{
	Probing probing = {criterion, place, probes, count, NIL, {.budget = budget}};
	ListCell *cell;
	double entries;

	for (int i = 0; i < count; i++)
	{
		Assert(probes[i].breadth > 0 &&
			   (probes[i].wanted == 0 || criterion->function != NULL));
		probes[i].candidates = 0;
	}
	entries = probe_members(&probing, side);
	foreach(cell, probing.catches)
		if (!is_tested(((const Catch *) lfirst(cell))->probe))
			probing.catches = foreach_delete_current(probing.catches, cell);
	list_sort(probing.catches, by_stake);

	/* The active snapshot keeps the toasted values of live rows from being removed. */
	probing.reading.may_fetch = ActiveSnapshotSet() && wants_rows(&probing);
	if (!probing.reading.may_fetch || !xt_attempt(test_catches, &probing))
	{
		probing.reading = (XtReading) {.budget = budget};
		test_catches(&probing);
	}
	return entries > 0 ? entries : -1;
}

double
xt_mean_matches(const XtProbe *probes, int count)
{
	double matches = 0;
	double untested = 0;
	int tested = 0;

	for (const XtProbe *probe = probes; probe < probes + count; probe++)
	{
		matches += probe->weight * probe->matches;
		untested += probe->weight * Max(probe->candidates - probe->tested, 0);
		tested += probe->tested;
	}
	return Max(matches, untested / (2 * (tested + 1)));
}
