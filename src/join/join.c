/*
 * join.c
 *	  The steps of a spatial join.
 *
 * One side drives: its rows come one after the other, and each gets its candidates from
 * the other side.  The outer side drives while the join probes, loops, or keeps the inner
 * side.  The inner side drives while the outer one is kept.
 *
 * A scan starts in the nested way, which is to probe or to loop.  Between two outer rows
 * it may change, once, to keeping a side.  The outer rows before the change are finished,
 * and those after it have had no candidate, so each pair is met exactly once.
 *
 * If the outer side drives, a row is settled when its candidates end.  If it is kept, a
 * bit says which rows have matched, and the others come after the stream's end.  A pair
 * can be deferred unless a driving outer row has to wait for its result.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "miscadmin.h"

#include "join/join.h"
#include "join/plan.h"
#include "join/state.h"

/* PostGIS gains nothing by preparing a value of fewer bytes, such as a rectangle. */
#define WORTH_PREPARING 128

/*
 * If the join may end early, deferred pairs are taken up at this count, and its
 * multiples.
 */
#define FIRST_DEFERRED 256
#define DEFERRED_GROWTH 8

/*
 * A finder is made anew when it has given so many settled rows for each row that it has.
 */
#define PASSED_PER_ENTRY 16

static inline bool
is_nested(const XtJoinState *join)
{
	return join->way == XT_WAY_PROBE || join->way == XT_WAY_LOOP;
}

static void
note_way(XtJoinState *join)
{
	for (int i = 0; i < join->nways; i++)
		if (join->ways[i] == join->way)
			return;
	join->ways[join->nways++] = join->way;
}

static void
take_way(XtJoinState *join, XtWay way)
{
	XtSide *kept = way == XT_WAY_KEEP_OUTER ? &join->outer : &join->inner;

	Assert(join->deferred.count == 0);
	join->way = way;
	join->driver = way == XT_WAY_KEEP_OUTER ? &join->inner : &join->outer;
	join->may_defer = !is_nested(join) && !join->ordered &&
					  (way == XT_WAY_KEEP_OUTER || join->type == JOIN_INNER);
	join->most_deferred =
		join->one_match || join->chooser.impatient ? FIRST_DEFERRED : PG_UINT64_MAX;
	if (is_nested(join))
		return;
	note_way(join);
	if (join->kept.side == kept)
		xt_kept_rewind(&join->kept);
	else
	{
		xt_kept_clear(&join->kept);
		xt_kept_build(&join->kept, kept);
		join->kept_rows += xt_side_pending(kept);
	}
	join->tests_first = xt_refiner_needs_only_operands(&join->refiner) &&
						!join->kept.has_keys &&
						!(join->one_match && way == XT_WAY_KEEP_OUTER);
}

static XtJoinStep
begin_scan(XtJoinState *join)
{
	XtSide *outer = &join->outer;
	XtWay way = join->chooser.nested;

	xt_chooser_begin_scan(&join->chooser, join->inner_changed);
	join->inner_changed = false;
	if (join->kept.side == &join->inner)
		way = XT_WAY_KEEP_INNER;
	else if (join->way == XT_WAY_KEEP_OUTER && join->retains_outer &&
			 join->chooser.outer_is_sure && !join->chooser.impatient)
	{
		xt_side_read_ahead(outer, PG_UINT64_MAX);
		way = XT_WAY_KEEP_OUTER;
	}
	if (way != XT_WAY_KEEP_OUTER && join->kept.side == outer)
		xt_kept_clear(&join->kept);

	if (xt_side_pending(outer) == 0)
		xt_side_read_ahead(outer, 1);
	if (xt_side_pending(outer) == 0)
		return XT_STEP_DONE;

	/* A search by the call's box needs the radius at once, as the server's would. */
	if (join->probe_evidence == XT_BOXES_PASS)
		xt_refiner_evaluate_shared(&join->refiner);
	else
		xt_refiner_await_shared(&join->refiner);
	take_way(join, way);
	return XT_STEP_NEXT_ROW;
}

static inline int64
buffers_used(void)
{
	return pgBufferUsage.shared_blks_hit + pgBufferUsage.shared_blks_read +
		   pgBufferUsage.local_blks_hit + pgBufferUsage.local_blks_read;
}

/*
 * Start on the candidates of the driving side's current row; false if it can have none.
 */
static inline bool
begin_pairs(XtJoinState *join)
{
	if (join->refiner.shares_null || !xt_side_passes_guard(join->driver))
		return false;
	switch (join->way)
	{
		case XT_WAY_KEEP_OUTER:
		case XT_WAY_KEEP_INNER:
			return xt_kept_search(&join->kept);
		case XT_WAY_PROBE:
			ExecReScan(join->probe);
			join->chooser.work += join->probe_start;
			join->probes++;
			break;
		case XT_WAY_LOOP:
			join->loop = (XtCursor) {0};
			break;
		case XT_WAYS:
			pg_unreachable();
	}
	if (unlikely(join->nways == 0 || join->ways[0] != join->way))
		note_way(join);
	join->chooser.rows++;
	return true;
}

static XtJoinStep
end_stream(XtJoinState *join)
{
	if (join->deferred.count > 0)
		return XT_STEP_DEFERRED;
	if (join->way != XT_WAY_KEEP_OUTER || !join->keeps_unmatched)
		return XT_STEP_DONE;
	join->loop = join->kept.first;
	return XT_STEP_LEFT_OVER;
}

/* Whether the rows that are yet to be streamed can change nothing in the result. */
static inline bool
is_settled(XtJoinState *join)
{
	XtKept *kept = &join->kept;

	if (join->way == XT_WAY_KEEP_INNER)
		return kept->finder.entries == 0 && !join->keeps_unmatched;
	if (!join->one_match)
		return kept->finder.entries == 0;
	if (unlikely(kept->passed >
				 PASSED_PER_ENTRY * (kept->finder.entries + XT_LEAF_CAPACITY)) &&
		kept->unsettled > 0)
		xt_kept_thin_out(kept);
	return kept->unsettled == 0;
}

static inline XtJoinStep
next_row(XtJoinState *join)
{
	if (is_nested(join) && unlikely(xt_chooser_is_due(&join->chooser)))
		take_way(join, xt_chooser_review(&join->chooser));
	if (unlikely(join->deferred.count >= join->most_deferred))
	{
		join->most_deferred *= DEFERRED_GROWTH;
		return XT_STEP_DEFERRED;
	}
	if ((!is_nested(join) && is_settled(join)) || !xt_side_next(join->driver))
		return end_stream(join);
	join->matched = false;
	if (begin_pairs(join))
		return XT_STEP_PAIRS;
	return join->driver == &join->outer && join->keeps_unmatched ? XT_STEP_UNMATCHED
																 : XT_STEP_NEXT_ROW;
}

/* Whether PostGIS would prepare a side's shape, if it got that in call after call. */
static inline bool
is_worth_preparing(const XtJoinState *join, const XtSide *side)
{
	Size size = xt_prepared_size(side->current.key.value);

	return !join->refiner.boxer.is_operator && size > WORTH_PREPARING &&
		   size > xt_prepared_size(join->driver->current.key.value);
}

static inline bool
pair_matches(XtJoinState *join, XtEvidence evidence)
{
	XtVerdict verdict = xt_refiner_begin(&join->refiner, evidence);

	/* A side that is kept would spare PostGIS the reading of each shape anew. */
	if (unlikely(verdict == XT_UNSURE) && is_worth_preparing(join, &join->inner))
		join->chooser.work +=
			(double) xt_prepared_size(join->inner.current.key.value) * XT_ASKED_BYTE_TIME;
	return verdict != XT_NO && xt_refiner_finish(&join->refiner, verdict);
}

/* These three leave the driving row's next match in the scan tuple, or return false. */
static bool
next_by_probe(XtJoinState *join)
{
	for (;;)
	{
		int64 before = buffers_used();
		bool found;

		/* Other scans of the index may have run since the last candidate. */
		if (join->gist_pages.indexes != NIL)
			xt_gist_pages_take(&join->gist_pages);
		found = xt_side_load_slot(&join->inner, ExecProcNode(join->probe));
		if (join->gist_pages.indexes != NIL)
			join->chooser.work +=
				(double) xt_gist_pages_take(&join->gist_pages) * XT_GIST_PAGE_TIME;
		join->chooser.work += (double) (found * XT_CANDIDATE_TIME +
										(buffers_used() - before) * XT_BUFFER_TIME);
		if (!found || pair_matches(join, join->probe_evidence))
			return found;
	}
}

static bool
next_by_loop(XtJoinState *join)
{
	XtSide *inner = &join->inner;

	for (;;)
	{
		const XtRow *row;
		uint64 offset;

		CHECK_FOR_INTERRUPTS();
		if (join->loop.passed == inner->rows.count)
			xt_side_read_ahead(inner, 1);
		row = xt_rows_next(&inner->rows, &join->loop, &offset);
		if (row == NULL)
			return false;
		xt_side_load_row(inner, row);
		join->chooser.work += XT_PAIR_TIME;
		if (pair_matches(join, XT_ANY_PAIR))
			return true;
	}
}

/*
 * Whether PostGIS would be given the kept row's shape, here or later, and prepare that.
 */
static inline bool
is_better_deferred(const XtJoinState *join, XtVerdict verdict)
{
	const XtSide *kept = join->kept.side;
	const XtSide *streamed = join->driver;
	Size size;

	if (unlikely(verdict == XT_UNSURE) && is_worth_preparing(join, kept))
		return true;
	return unlikely(kept->shapes != NIL) &&
		   (size = xt_side_largest_shape(kept)) > WORTH_PREPARING &&
		   size > xt_side_largest_shape(streamed);
}

/* Load a kept row.  False if it is an outer row that needs no further match. */
static inline bool
load_kept(XtJoinState *join, uint64 offset)
{
	XtKept *kept = &join->kept;

	xt_kept_load(kept, offset);
	if (!join->one_match || join->way != XT_WAY_KEEP_OUTER ||
		!xt_kept_has_matched(kept, kept->current))
		return true;
	kept->passed++;
	return false;
}

/* Begin on a candidate of the finder.  Unless the verdict is no, its row is loaded. */
static inline XtVerdict
begin_candidate(XtJoinState *join, uint64 offset)
{
	XtRefiner *refiner = &join->refiner;
	XtKept *kept = &join->kept;
	const XtRow *head = join->tests_first && kept->operands != NULL
							? xt_rows_head_at(&kept->side->rows, offset)
							: NULL;
	const XtOperand *operand = head != NULL ? xt_kept_operand_of(kept, head) : NULL;

	if (operand != NULL)
	{
		XtVerdict verdict = xt_refiner_begin_with(refiner, join->driver, operand);

		if (verdict == XT_YES && kept->head_suffices)
			xt_kept_load_head(kept, head);
		else if (verdict != XT_NO)
			xt_kept_load(kept, offset);
		if (verdict == XT_UNSURE)
			(void) xt_side_key(kept->side);
		return verdict;
	}
	if (!load_kept(join, offset))
		return XT_NO;
	if (refiner->decides)
		xt_kept_use_operand(kept);
	return xt_refiner_begin(refiner,
							kept->finder.by_box ? XT_BOXES_PASS : XT_BOXES_UNSURE);
}

static inline bool
next_in_finder(XtJoinState *join)
{
	XtRefiner *refiner = &join->refiner;
	XtKept *kept = &join->kept;
	uint64 offset;

	while (xt_kept_next(kept, &offset))
	{
		XtVerdict verdict;

		CHECK_FOR_INTERRUPTS();
		verdict = begin_candidate(join, offset);
		if (verdict == XT_NO)
			continue;
		if (join->may_defer && is_better_deferred(join, verdict))
			xt_defer(&join->deferred, join->driver, offset, verdict);
		else if (xt_refiner_finish(refiner, verdict))
			return true;
	}
	return false;
}

/*
 * Note that the pair in the scan tuple matches, and say whether it is a row of the
 * result.
 */
static inline bool
note_match(XtJoinState *join)
{
	join->matched = true;
	if (join->way == XT_WAY_KEEP_OUTER && join->type != JOIN_INNER)
		xt_kept_note_match(&join->kept);
	return join->type != JOIN_ANTI;
}

/* This and the next three say whether they have left a result in the scan tuple. */
static inline bool
pair(XtJoinState *join)
{
	bool outer_drives = join->way != XT_WAY_KEEP_OUTER;
	bool found = join->way == XT_WAY_PROBE  ? next_by_probe(join)
				 : join->way == XT_WAY_LOOP ? next_by_loop(join)
											: next_in_finder(join);

	if (!found)
	{
		join->step = outer_drives && join->keeps_unmatched && !join->matched
						 ? XT_STEP_UNMATCHED
						 : XT_STEP_NEXT_ROW;
		return false;
	}
	if (join->one_match && outer_drives)
		join->step = XT_STEP_NEXT_ROW;
	return note_match(join);
}

static bool
unmatched(XtJoinState *join)
{
	Assert(join->driver == &join->outer && join->keeps_unmatched && !join->matched);
	xt_side_load_nulls(&join->inner);
	join->step = XT_STEP_NEXT_ROW;
	return true;
}

static bool
deferred_pair(XtJoinState *join)
{
	XtVerdict verdict;
	uint64 offset;

	Assert(join->may_defer);
	if (!xt_deferred_next(&join->deferred, &offset, &verdict))
	{
		join->step = XT_STEP_NEXT_ROW;
		return false;
	}
	if (!load_kept(join, offset))
		return false;
	(void) xt_side_key(join->kept.side);
	return xt_refiner_finish(&join->refiner, verdict) && note_match(join);
}

static bool
left_over(XtJoinState *join)
{
	uint64 offset;
	const XtRow *row = xt_rows_next(&join->outer.rows, &join->loop, &offset);

	Assert(join->way == XT_WAY_KEEP_OUTER && join->deferred.count == 0);
	if (row == NULL)
		join->step = XT_STEP_DONE;
	if (row == NULL || xt_kept_has_matched(&join->kept, row->number))
		return false;
	xt_side_load_row(&join->outer, row);
	xt_side_load_nulls(&join->inner);
	return true;
}

static TupleTableSlot *
execute(CustomScanState *node)
{
	XtJoinState *join = (XtJoinState *) node;

	ResetExprContext(node->ss.ps.ps_ExprContext);
	for (;;)
	{
		bool found = false;

		CHECK_FOR_INTERRUPTS();
		switch (join->step)
		{
			case XT_STEP_BEGIN:
				join->step = begin_scan(join);
				break;
			case XT_STEP_NEXT_ROW:
				join->step = next_row(join);
				if (join->step != XT_STEP_PAIRS)
					break;
				/* FALLTHROUGH */
			case XT_STEP_PAIRS:
				found = pair(join);
				break;
			case XT_STEP_UNMATCHED:
				found = unmatched(join);
				break;
			case XT_STEP_DEFERRED:
				found = deferred_pair(join);
				break;
			case XT_STEP_LEFT_OVER:
				found = left_over(join);
				break;
			case XT_STEP_DONE:
				return NULL;
		}
		if (found && xt_refiner_passes(&join->refiner, join->on_result))
			return ExecProject(node->ss.ps.ps_ProjInfo);
	}
}

/* Go back to a side's first row, and say whether it will give other rows than before. */
static bool
rewind_side(XtJoinState *join, XtSide *side)
{
	bool changed = bms_overlap(join->base.ss.ps.chgParam, side->child->plan->allParam);

	if (join->kept.side == side &&
		(changed || !join->kept.reusable ||
		 bms_overlap(join->base.ss.ps.chgParam, side->parameters)))
		xt_kept_clear(&join->kept);
	if (changed || !side->whole)
		xt_side_restart(side);
	side->next = (XtCursor) {0};
	return changed || bms_overlap(join->base.ss.ps.chgParam, side->parameters);
}

static void
rescan(CustomScanState *node)
{
	XtJoinState *join = (XtJoinState *) node;

	xt_deferred_clear(&join->deferred);
	if (join->probe != NULL && node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(join->probe, node->ss.ps.chgParam);
	join->retains_outer = !rewind_side(join, &join->outer);
	join->inner_changed |= rewind_side(join, &join->inner);
	join->step = XT_STEP_BEGIN;
}

static void
end(CustomScanState *node)
{
	XtJoinState *join = (XtJoinState *) node;

	xt_deferred_clear(&join->deferred);
	xt_kept_clear(&join->kept);
	xt_rows_clear(&join->outer.rows);
	xt_rows_clear(&join->inner.rows);
	ExecEndNode(outerPlanState(join));
	ExecEndNode(innerPlanState(join));
	ExecEndNode(join->probe);
}

Node *
xt_join_create_state(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = XT_JOIN_NAME,
											  .BeginCustomScan = xt_join_begin,
											  .ExecCustomScan = execute,
											  .EndCustomScan = end,
											  .ReScanCustomScan = rescan,
											  .ExplainCustomScan = xt_join_explain};
	XtJoinState *join = (XtJoinState *) newNode(sizeof(XtJoinState), T_CustomScanState);

	join->base.methods = &methods;
	return (Node *) join;
}
