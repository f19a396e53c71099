/*
 * window.c
 *	  The share of a table's rows that match one known value.
 *
 * A call is estimated before the index condition that PostGIS derives from it.  So the
 * share of the boxes that pass is kept until the planning ends.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "planner/planning.h"
#include "planner/probes.h"
#include "planner/window.h"

/* The leaves to read, and the entries to test, for a point or a rectangle. */
#define PLAIN_BREADTH 12
#define PLAIN_TESTS 12

/* Most of the box of any other shape may be empty, which takes more to find out. */
#define SHAPE_BREADTH 64
#define SHAPE_TESTS 96

/* So many candidates are too few to be worth a test. */
#define FEW_CANDIDATES 2

/* Bytes of stored values to read; they take some ten microseconds to unpack. */
#define READING_BUDGET (32 * 1024)

/* And the tests may pass over the known value, which is unpacked already, a few times. */
#define BUDGET_PER_BYTE 3

/* What the boxes of one index make of one box. */
typedef struct Window
{
	const IndexOptInfo *index;
	int column;
	XtBoxRule rule; /* with the index as the first argument */
	double radius;
	XtBoxWords box;
	Selectivity share;
} Window;

static XtBoxRule
rule_from(XtBoxRule rule, int place)
{
	if (rule == XT_BOXES_NEAR)
		return XT_BOXES_MEET;
	if (place == 1 && rule == XT_BOXES_FIRST_HOLDS)
		return XT_BOXES_SECOND_HOLDS;
	return place == 1 && rule == XT_BOXES_SECOND_HOLDS ? XT_BOXES_FIRST_HOLDS : rule;
}

static const Window *
recall(const Window *window)
{
	const ListCell *cell;

	foreach(cell, xt_planning->windows)
	{
		const Window *known = lfirst(cell);

		if (known->index == window->index && known->column == window->column &&
			known->rule == window->rule && known->radius == window->radius &&
			memcmp(&known->box, &window->box, sizeof(XtBoxWords)) == 0)
			return known;
	}
	return NULL;
}

static void
remember(PlannerInfo *root, const Window *window)
{
	MemoryContext caller = MemoryContextSwitchTo(root->planner_cxt);
	Window *copy = palloc(sizeof(Window));

	*copy = *window;
	xt_planning->windows = lappend(xt_planning->windows, copy);
	MemoryContextSwitchTo(caller);
}

/* A search that finds nothing now may find a row later, so no share is 0. */
static Selectivity
share_of(double matches, double entries)
{
	return Min(Max(matches, 0.5) / entries, 1);
}

const Const *
xt_known_value(PlannerInfo *root, Node *expression)
{
	if (!IsA(expression, Const) && !contain_var_clause(expression))
		expression = estimate_expression_value(root, expression);
	return IsA(expression, Const) && !((const Const *) expression)->constisnull
			   ? (const Const *) expression
			   : NULL;
}

Selectivity
xt_window_share(PlannerInfo *root, const XtCriterion *criterion, Node *const *arguments,
				int place)
{
	XtProbe probe = {.weight = 1, .breadth = PLAIN_BREADTH};
	const XtMember *member;
	const Window *known;
	const Const *value;
	XtColumn boxes;
	Window window;
	double entries;
	bool is_kept;
	XtSide side;

	if (!xt_find_side(root, arguments[place], &side) || !xt_side_is_indexed(&side) ||
		(value = xt_known_value(root, arguments[1 - place])) == NULL)
		return -1;
	xt_specimen_column(&boxes, value->consttype, criterion->surface);
	if (xt_postgis_extract(&boxes, value->constvalue, probe.specimen.box.words) !=
		XT_KEY_BOXED)
		return -1;
	member = linitial(side.members);
	is_kept = list_length(side.members) == 1 && !member->in_degrees;
	window = (Window) {
		member->index,     member->column,     rule_from(criterion->rule, place),
		criterion->radius, probe.specimen.box, 0};
	if (criterion->function == NULL && is_kept && (known = recall(&window)) != NULL)
		return known->share;
	if (criterion->function != NULL)
	{
		probe.specimen.value = xt_varlena_bytes(value->constvalue);
		probe.wanted = PLAIN_TESTS;
		if (!xt_specimen_fills_box(criterion, &probe.specimen))
		{
			probe.breadth = SHAPE_BREADTH;
			probe.wanted = SHAPE_TESTS;
		}
		probe.enough = FEW_CANDIDATES;
	}
	entries =
		xt_probe(criterion, &side, place, &probe, 1,
				 READING_BUDGET + BUDGET_PER_BYTE * (double) probe.specimen.value.size);
	if (entries < 0)
		return -1;
	window.share = share_of(probe.candidates, entries);
	if (is_kept)
		remember(root, &window);
	return share_of(xt_mean_matches(&probe, 1), entries);
}
