/*
 * way.c
 *	  Decides when a spatial join stops probing, and which side it then keeps.
 *
 * A join starts as the server's nested loop would, and that alone bounds its loss.  To
 * stream costs a pass over the inner side, so the join changes to that only on evidence:
 *
 *	- the outer rows that it has read ahead would take longer to probe than that pass; or
 *	- it has spent several times as much on probes already.
 *
 * An impatient join knows no row ahead, since nobody may want that row.  The planner's
 * count of the outer rows is never evidence.  Its count of the inner rows is checked by
 * reading them, wherever an error in it could make the pass dearer than the probes.
 */
#include "postgres.h"

#include "access/genam.h"
#include "utils/float.h"

#include "join/plan.h"
#include "join/way.h"

/*
 * In nanoseconds, for a row; a byte of a row that is kept; and for making a finder at
 * all.
 */
#define STREAM_TIME 50
#define KEEP_TIME 180
#define BYTE_TIME 0.5
#define FINDER_TIME 4000

/* The box of a value that is wider than this has to be fetched from its TOAST table. */
#define TOASTED_WIDTH 2000
#define TOASTED_BOX_TIME 2500

/* The first review comes when the probes have taken this share of a pass. */
#define FIRST_REVIEW (1.0 / 32)

/* Each later one comes when the work has grown so much. */
#define REVIEW_GROWTH 1.5

/*
 * Without evidence of rows ahead, the probes must have taken this many passes.  If no row
 * is wanted after that, the pass adds a third.  Beside an equality the server's join
 * would often have made the pass at once.
 */
#define PASSES_SPENT 3
#define PASSES_SPENT_HASHED 0.25

/*
 * The probes made are taken for typical if they are so many, and have taken this of a
 * pass.
 */
#define TYPICAL_PROBES 8
#define TYPICAL_SHARE 0.25

/*
 * The planner's count of the rows to come is believed up to so many times the work done.
 */
#define MOST_BELIEVED 4

#define MOST_GUESSED_ROWS 64

/* Rows that are read ahead at a time, at least. */
#define LEAST_STEP 16

void
xt_chooser_init(XtChooser *chooser, XtRefiner *refiner, const PlanState *join,
				XtBudget *budget)
{
	const Plan *plan = join->plan;
	JoinType type = xt_join_setting(plan, XT_JOIN_TYPE);

	*chooser = (XtChooser) {
		.refiner = refiner,
		.outer = refiner->outer,
		.inner = refiner->sides[1 - refiner->outer->argument],
		.budget = budget,
		.plan = plan,
		.nested = xt_join_setting(plan, XT_JOIN_HAS_PROBE) ? XT_WAY_PROBE : XT_WAY_LOOP,
		.forced = xt_join_way,
		.impatient = xt_join_setting(plan, XT_JOIN_IMPATIENT),
		.may_keep_outer = !xt_join_setting(plan, XT_JOIN_ORDERED) &&
						  !xt_join_setting(plan, XT_JOIN_PARTIAL),
		.one_match = type == JOIN_SEMI || type == JOIN_ANTI};

	/*
	 * A recheck of a changed row gets each table's row once, and only one scan can have
	 * it.
	 */
	if (join->state->es_epq_active != NULL)
		chooser->forced = XT_CHOOSE_PROBE;

	/* A hash join reads one side at once, however few rows are wanted. */
	if (chooser->nested == XT_WAY_LOOP && chooser->outer->nhash_keys > 0)
		chooser->impatient = false;
}

static double
estimate(const XtChooser *chooser, XtJoinEstimate which)
{
	return xt_join_estimate(chooser->plan, which);
}

/* The rows of a side that are yet to be joined.  One that has not ended has some more. */
static double
expected_rows(const XtSide *side)
{
	double pending = xt_side_pending(side);

	if (side->ended)
		return pending;
	return Max(side->child->plan->plan_rows - ((double) side->taken - pending),
			   2 * pending + 1);
}

/* A toasted value needs room for its outline.  That of a stored one can be shared. */
static double
bytes_read(const XtSide *side)
{
	return (double) xt_pile_size(&side->rows.pile) +
		   side->rows.toasted / (side->column >= 0 ? 16 : 1);
}

static double
time_to_keep(const XtSide *side)
{
	double width = side->rows.count > 0 ? bytes_read(side) / side->rows.count
										: side->child->plan->plan_width;

	return FINDER_TIME + expected_rows(side) * (KEEP_TIME + width * BYTE_TIME);
}

static bool
inner_estimate_is_refuted(const XtChooser *chooser)
{
	return (double) chooser->inner->taken >=
		   2 * chooser->inner->child->plan->plan_rows + LEAST_STEP;
}

/* To read the rest of the inner side, and to find each row's box. */
static double
time_of_pass(const XtChooser *chooser, bool sure)
{
	const XtSide *inner = chooser->inner;
	double time = inner->ended ? 0 : estimate(chooser, XT_JOIN_INNER_HOPED);

	if (!inner->ended && (sure || inner_estimate_is_refuted(chooser)))
		time = Max(time, estimate(chooser, XT_JOIN_INNER_SURE));
	if (inner->child->plan->plan_width > TOASTED_WIDTH)
		time += expected_rows(inner) * TOASTED_BOX_TIME;
	return time;
}

static double
time_to_keep_inner(const XtChooser *chooser)
{
	return time_of_pass(chooser, false) + time_to_keep(chooser->inner);
}

static double
time_to_keep_outer(const XtChooser *chooser, bool sure)
{
	if (!chooser->may_keep_outer)
		return get_float8_infinity();
	return time_of_pass(chooser, sure) + expected_rows(chooser->inner) * STREAM_TIME +
		   time_to_keep(chooser->outer);
}

static double
passes_to_spend(const XtChooser *chooser)
{
	if (!chooser->impatient)
		return 1;
	return chooser->outer->nhash_keys > 0 ? PASSES_SPENT_HASHED : PASSES_SPENT;
}

void
xt_chooser_begin_scan(XtChooser *chooser, bool inner_has_changed)
{
	double pass = time_of_pass(chooser, false) + FINDER_TIME;

	chooser->at_row = chooser->at_scan = chooser->work;
	if (inner_has_changed)
		chooser->at_inner = chooser->work;
	if (chooser->forced != XT_CHOOSE_AUTO)
		chooser->at_review =
			chooser->forced == XT_CHOOSE_PROBE ? get_float8_infinity() : 0;
	else if (chooser->impatient)
		chooser->at_review =
			chooser->at_inner + passes_to_spend(chooser) * time_to_keep_inner(chooser);
	else if (chooser->nested == XT_WAY_LOOP ||
			 (chooser->rows == 0 &&
			  estimate(chooser, XT_JOIN_ALL_PROBES) > pass * FIRST_REVIEW))
		chooser->at_review = 0;
	else
		chooser->at_review = Min(chooser->work + pass * FIRST_REVIEW,
								 chooser->at_inner + time_to_keep_inner(chooser));
}

/*
 * Take the boxes of some of the outer rows ahead; return how many rows those stand for.
 */
static double
sample_boxes(XtChooser *chooser, XtBoxWords *boxes, int *nboxes)
{
	XtSide *outer = chooser->outer;
	uint32 stride = (xt_side_pending(outer) - 1) / MOST_GUESSED_ROWS + 1;
	XtCursor cursor = outer->next;
	const XtRow *row;
	uint64 offset;
	int tried = 0;

	for (uint32 i = 0; (row = xt_rows_next(&outer->rows, &cursor, &offset)) != NULL; i++)
	{
		const XtJoinBox *box;

		if (i % stride != 0)
			continue;
		tried++;
		xt_side_load_row(outer, row);
		if (!xt_side_passes_guard(outer))
			continue;
		box =
			xt_side_box(outer, &chooser->refiner->boxer, chooser->refiner->shared_radius);
		if (box->state == XT_KEY_BOXED)
			boxes[(*nboxes)++] = box->box;
	}
	return (double) xt_side_pending(outer) / tried;
}

/*
 * What the probes of the outer rows ahead would find, by the indexes; negative if
 * unknown.
 */
static double
guess_candidates(XtChooser *chooser)
{
	List *indexes = xt_join_private(chooser->plan, XT_JOIN_INDEXES);
	XtBoxWords boxes[MOST_GUESSED_ROWS];
	double sum = 0;
	double scale;
	int nboxes = 0;
	ListCell *cell;

	if (indexes == NIL || chooser->one_match || chooser->outer->fallible)
		return -1;
	scale = sample_boxes(chooser, boxes, &nboxes);
	foreach(cell, indexes)
	{
		MemoryContext caller = xt_side_enter(chooser->outer);
		Relation rel = index_open(lfirst_oid(cell), AccessShareLock);
		double matches =
			xt_guess_matches(rel, 0, boxes, nboxes, chooser->refiner->boxer.column.naxes);

		index_close(rel, NoLock);
		MemoryContextSwitchTo(caller);
		xt_side_forget_row(chooser->outer);
		if (matches < 0)
			return -1;
		sum += matches;
	}
	return sum * scale;
}

/* What the nested way would take for one of the outer rows ahead, at least. */
static double
time_of_row(XtChooser *chooser, double pass)
{
	double least = estimate(chooser, XT_JOIN_PROBE_START);
	double pending = xt_side_pending(chooser->outer);
	double found;

	if (chooser->nested == XT_WAY_LOOP)
		return Max(expected_rows(chooser->inner), 1) * XT_PAIR_TIME;
	if (least * pending > 2 * pass)
		return least;
	found = guess_candidates(chooser);
	if (found >= 0)
		return least + found / pending *
						   (XT_CANDIDATE_TIME +
							(xt_join_setting(chooser->plan, XT_JOIN_INDEX_ONLY)
								 ? 0
								 : XT_BUFFER_TIME));

	/* One large probe says nothing of the others. */
	if (chooser->rows >= TYPICAL_PROBES && chooser->work >= pass * TYPICAL_SHARE)
		return Max(least,
				   (chooser->work - chooser->largest_row) / (double) (chooser->rows - 1));
	return least;
}

static bool
fits_its_share(const XtChooser *chooser, const XtSide *side)
{
	return xt_rows_are_in_memory(&side->rows) &&
		   xt_pile_size(&side->rows.pile) < chooser->budget->limit / 5 * 2;
}

/* Read some more rows of a side, by an eighth at most, and few if the rows are wide. */
static void
read_further(const XtChooser *chooser, XtSide *side)
{
	xt_side_read_ahead(side, side->rows.count < LEAST_STEP ? 1 : side->rows.count / 8);
}

/*
 * Read the outer side until its rows are evidence enough, and more than the inner ones.
 */
static void
look_ahead(XtChooser *chooser, double pass)
{
	XtSide *outer = chooser->outer;
	double enough = 2 * expected_rows(chooser->inner) + LEAST_STEP;

	if (chooser->nested == XT_WAY_PROBE)
		enough = Max(enough, 2 * pass / estimate(chooser, XT_JOIN_PROBE_START));

	/* A process that took many rows would leave the others idle. */
	if (xt_join_setting(chooser->plan, XT_JOIN_PARTIAL))
		enough = Min(enough, LEAST_STEP + (double) chooser->rows);
	if (xt_side_pending(outer) == 0 && !outer->whole)
	{
		xt_rows_clear(&outer->rows);
		outer->next = (XtCursor) {0};
	}
	while (!outer->ended && xt_side_pending(outer) < enough &&
		   fits_its_share(chooser, outer))
		read_further(chooser, outer);
}

/* What the nested way would take for all outer rows that are left, on the evidence. */
static double
time_ahead(const XtChooser *chooser, double row_time)
{
	const XtSide *outer = chooser->outer;
	double pending = xt_side_pending(outer);
	double known = pending * row_time;
	double spent = chooser->work - chooser->at_scan;

	/* With no index, to read both sides is the least that any way takes. */
	if (outer->ended || chooser->nested == XT_WAY_LOOP)
		return outer->ended ? known : get_float8_infinity();
	return known +
		   Min((expected_rows(outer) - pending) * row_time, MOST_BELIEVED * spent) +
		   spent;
}

/*
 * The side to keep, if either.  One that fits in memory so far gets the benefit of doubt.
 */
static XtWay
better_side(const XtChooser *chooser)
{
	const XtSide *outer = chooser->outer;
	const XtSide *inner = chooser->inner;

	if (!chooser->may_keep_outer)
		return XT_WAY_KEEP_INNER;
	if (!inner->ended && fits_its_share(chooser, inner) &&
		2 * bytes_read(inner) < bytes_read(outer))
		return XT_WAY_KEEP_INNER;
	return time_to_keep(outer) <= time_to_keep(inner) ? XT_WAY_KEEP_OUTER
													  : XT_WAY_KEEP_INNER;
}

/* The best way by what is known now. */
static XtWay
best_way(const XtChooser *chooser, double row_time)
{
	double keep_inner = time_to_keep_inner(chooser);

	if (chooser->forced != XT_CHOOSE_AUTO)
		return chooser->forced == XT_CHOOSE_KEEP_OUTER &&
					   !xt_join_setting(chooser->plan, XT_JOIN_ORDERED)
				   ? XT_WAY_KEEP_OUTER
				   : XT_WAY_KEEP_INNER;
	if (!chooser->impatient &&
		time_ahead(chooser, row_time) >
			Min(keep_inner + xt_side_pending(chooser->outer) * (double) STREAM_TIME,
				time_to_keep_outer(chooser, false)) -
				(chooser->nested == XT_WAY_LOOP ? time_of_pass(chooser, false) : 0))
		return better_side(chooser);
	if (chooser->work - chooser->at_inner >= passes_to_spend(chooser) * keep_inner &&
		(chooser->impatient || chooser->at_inner < chooser->at_scan))
		return XT_WAY_KEEP_INNER;
	return chooser->nested;
}

/* The side of which more must be read before the join can take a way; NULL if none. */
static XtSide *
side_to_read(XtChooser *chooser, XtWay way, double row_time)
{
	if (way == XT_WAY_KEEP_INNER)
		return chooser->inner->ended ? NULL : chooser->inner;
	if (!chooser->outer->ended)
		return chooser->outer;

	/* Once rows of the stream have been joined there is no way back. */
	chooser->outer_is_sure =
		chooser->forced != XT_CHOOSE_AUTO || chooser->nested == XT_WAY_LOOP ||
		(time_ahead(chooser, row_time) > time_to_keep_outer(chooser, true) &&
		 !chooser->inner->ended);
	return chooser->outer_is_sure || chooser->inner->ended ? NULL : chooser->inner;
}

XtWay
xt_chooser_review(XtChooser *chooser)
{
	XtSide *outer = chooser->outer;
	double pass = time_of_pass(chooser, false) + FINDER_TIME;
	double row_time = 0;
	XtWay way = chooser->nested;
	XtSide *side;

	if (!chooser->impatient && chooser->forced == XT_CHOOSE_AUTO)
		look_ahead(chooser, pass);
	if (xt_side_pending(outer) == 0)
		xt_side_read_ahead(outer, 1);
	if (xt_side_pending(outer) > 0)
	{
		if (!chooser->impatient && chooser->forced == XT_CHOOSE_AUTO)
			row_time = time_of_row(chooser, pass);
		while ((way = best_way(chooser, row_time)) != chooser->nested &&
			   (side = side_to_read(chooser, way, row_time)) != NULL)
			read_further(chooser, side);
	}
	chooser->at_review =
		chooser->work + Max((chooser->work - chooser->at_scan) * (REVIEW_GROWTH - 1),
							pass * FIRST_REVIEW);
	return way;
}
