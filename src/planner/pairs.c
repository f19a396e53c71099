/*
 * pairs.c
 *	  The share of a join's pairs of rows that match, and of its rows that have a match.
 *
 * Either side can be sampled if the other has an index.  The larger is tried first:
 * each of a million points lies in about one county, while counties differ a
 * thousandfold in their points.  But if few points lie in any building, a sample of the
 * buildings tells more.
 *
 * All partitions of a table share one estimate, which is kept until the planning ends.
 */
#include "postgres.h"

#include "planner/matching.h"
#include "planner/pairs.h"
#include "planner/planning.h"

/* A sample that is worth so many rows errs by about a quarter. */
#define GOOD_WORTH 16

typedef struct Pairing
{
	const PlannerInfo *root;
	XtCriterion criterion;
	Node *arguments[2]; /* in terms of the tables that the query names */
	Selectivity share;
} Pairing;

static bool
find_sides(PlannerInfo *root, Node *const *arguments, XtSide *sides)
{
	return xt_find_side(root, arguments[0], &sides[0]) &&
		   xt_find_side(root, arguments[1], &sides[1]);
}

static Selectivity
best_share(const XtCriterion *criterion, const XtSide *sides)
{
	int larger = sides[1].tuples > sides[0].tuples;
	const XtMatching *matching = xt_find_matching(criterion, sides, larger);
	Selectivity share = matching != NULL ? matching->share : -1;
	double worth = matching != NULL ? matching->worth : -1;

	if (worth >= GOOD_WORTH)
		return share;
	matching = xt_find_matching(criterion, sides, 1 - larger);
	if (matching == NULL || matching->worth < worth)
		return share;

	/* Two samples without a match each give only a limit. */
	return matching->worth > worth ? matching->share : Min(share, matching->share);
}

static bool
is_same(const Pairing *a, const Pairing *b)
{
	const XtFunction *function = a->criterion.function;

	return a->root == b->root && function == b->criterion.function &&
		   a->criterion.rule == b->criterion.rule &&
		   a->criterion.radius == b->criterion.radius &&
		   (function == NULL || function->pattern == 0) &&
		   equal(a->arguments[0], b->arguments[0]) &&
		   equal(a->arguments[1], b->arguments[1]);
}

Selectivity
xt_pairs_share(PlannerInfo *root, const XtCriterion *criterion, Node *const *arguments)
{
	Pairing wanted = {root,
					  *criterion,
					  {xt_in_terms_of_parent(root, arguments[0]),
					   xt_in_terms_of_parent(root, arguments[1])},
					  -1};
	MemoryContext caller;
	Pairing *pairing;
	XtSide sides[2];
	ListCell *cell;

	foreach(cell, xt_planning->pairings)
		if (is_same(lfirst(cell), &wanted))
			return ((const Pairing *) lfirst(cell))->share;
	if (find_sides(root, wanted.arguments, sides))
		wanted.share = best_share(criterion, sides);
	caller = MemoryContextSwitchTo(root->planner_cxt);
	pairing = palloc(sizeof(Pairing));
	*pairing = wanted;
	for (int i = 0; i < 2; i++)
		pairing->arguments[i] = copyObject(wanted.arguments[i]);
	xt_planning->pairings = lappend(xt_planning->pairings, pairing);
	MemoryContextSwitchTo(caller);
	return wanted.share;
}

/* The share of a side's rows that pass the query's other conditions on it. */
static double
share_kept(const XtSide *side)
{
	const ListCell *cell;
	double rows = 0;

	foreach(cell, side->members)
		rows += ((const XtMember *) lfirst(cell))->rel->rows;
	return side->tuples > 0 ? Min(rows / side->tuples, 1) : 1;
}

/* The chance that any is left of so many matches, if each is kept by some chance. */
static double
chance_of_any(double matches, double kept)
{
	return matches <= 1 ? matches * kept : 1 - pow(1 - kept, matches);
}

Selectivity
xt_matched_share(PlannerInfo *root, const XtCriterion *criterion, Node *const *arguments,
				 int outer)
{
	Selectivity pairs = xt_pairs_share(root, criterion, arguments);
	Node *named[] = {xt_in_terms_of_parent(root, arguments[0]),
					 xt_in_terms_of_parent(root, arguments[1])};
	const XtMatching *matching;
	double matched = 0;
	XtSide sides[2];
	double margin;
	double mean;
	double kept;

	if (pairs < 0 || !find_sides(root, named, sides))
		return -1;
	kept = share_kept(&sides[1 - outer]);
	mean = pairs * sides[1 - outer].tuples * kept;
	matching = xt_find_matching(criterion, sides, outer);

	/* Without a sample of the outer side, let the matches fall on its rows by chance. */
	if (matching == NULL)
		return Min(-expm1(-mean), 1 - 0.5 / XT_SAMPLE_ROWS);
	for (int i = 0; i < matching->count; i++)
		matched += matching->weights[i] *
				   chance_of_any(matching->shares[i] * matching->entries, kept);

	/* A sample cannot show that no row has a match, or that every row has. */
	margin = 0.5 / Max(matching->count, 2);
	return Min(Max(matched, Min(margin * kept, mean)), 1 - margin);
}
