/*
 * join.c
 *	  Joins as a hash join does, with an X-tree in place of the hash table.
 *
 * If the inner rows do not fit in memory, they are kept a batch at a time, and all
 * outer rows are streamed past each batch.
 *
 * A candidate pair meets xtree's test first, and then the join's conditions in the
 * order of any other plan, since one may guard the next against an error.  PostGIS's
 * own function is among them only if xtree was unsure.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "exact/operands.h"
#include "join/explain.h"
#include "join/join.h"
#include "join/plan.h"
#include "join/stream.h"
#include "join/table.h"

/* This many pairs are put to PostGIS at once, so that a LIMIT need not wait. */
#define FIRST_ASKED 64

/* A streamed value with this many candidates in one leaf is worth an outline. */
#define MANY_CANDIDATES 4

typedef enum Step
{
	FILL,      /* the table, with the next batch */
	NEXT_ROW,  /* of the stream */
	PAIRS,     /* of that row */
	SETTLE,    /* that row */
	UNMATCHED, /* kept rows of a right join */
	DONE
} Step;

/* How one side's part of the call is evaluated. */
typedef struct Side
{
	int column;          /* of the child, if that is the argument; else -1 */
	ExprState *argument; /* else */
	ExprState *distance; /* or NULL */
} Side;

typedef struct SpatialJoin
{
	CustomScanState base;

	JoinType type;
	XtPredicate predicate;
	int kept_argument;
	bool spheroid;
	ExprState *call;
	ExprState *earlier; /* the further conditions before the call, or NULL */
	ExprState *later;   /* and those after it */
	Side streamed;
	Side kept;
	bool kept_has_parameters;
	XtColumn boxes;
	XtTableSetup setup;

	Step step;
	XtJoinTable *table;
	TupleTableSlot *left_over; /* the inner row that did not fit the table */
	int64 batch;               /* counting from 1 */
	int64 most_batches;
	uint32 next_unmatched;

	XtStream stream;
	ExprContext *row_context; /* reset for each row of either side */
	XtJoinKey key;            /* of the streamed row, or of one that is being kept */
	XtJoinOperand operand;    /* of the streamed row, once it has a candidate */
	bool has_operand;
	XtOperandPool pool;
	XtOperands operands;
	int64 asked;
} SpatialJoin;

/* Fill the scan tuple.  A side without values is all NULL. */
static inline void
load_tuple(SpatialJoin *join, const TupleTableSlot *streamed, const Datum *kept,
		   const bool *kept_nulls)
{
	TupleTableSlot *slot = ExecClearTuple(join->base.ss.ss_ScanTupleSlot);
	int nstreamed = join->stream.ncolumns;
	int nkept = join->setup.columns->natts;

	for (int i = 0; i < nstreamed; i++)
	{
		slot->tts_values[i] = streamed != NULL ? streamed->tts_values[i] : (Datum) 0;
		slot->tts_isnull[i] = streamed == NULL || streamed->tts_isnull[i];
	}
	for (int i = 0; i < nkept; i++)
	{
		slot->tts_values[nstreamed + i] = kept != NULL ? kept[i] : (Datum) 0;
		slot->tts_isnull[nstreamed + i] = kept == NULL || kept_nulls[i];
	}
	ExecStoreVirtualTuple(slot);
}

static inline void
load_pair(SpatialJoin *join, const TupleTableSlot *streamed, const XtKeptRow *kept)
{
	load_tuple(join, streamed, kept->values,
			   (const bool *) (kept->values + join->setup.columns->natts));
}

/* Set join->key.  The caller has switched to the row's context. */
static inline void
evaluate_key(SpatialJoin *join, const Side *side, TupleTableSlot *row)
{
	XtJoinKey *key = &join->key;

	if (side->argument != NULL || side->distance != NULL)
	{
		if (side == &join->kept)
			load_tuple(join, NULL, row->tts_values, row->tts_isnull);
		else
			load_tuple(join, row, NULL, NULL);
	}
	if (side->argument != NULL)
		key->value = ExecEvalExpr(side->argument, join->row_context, &key->isnull);
	else
	{
		key->value = row->tts_values[side->column];
		key->isnull = row->tts_isnull[side->column];
	}
	key->distance = 0;
	if (side->distance != NULL && !key->isnull)
		key->distance =
			DatumGetFloat8(ExecEvalExpr(side->distance, join->row_context, &key->isnull));
}

static bool
keep_row(SpatialJoin *join, TupleTableSlot *row)
{
	MemoryContext caller;
	bool kept;

	CHECK_FOR_INTERRUPTS();
	slot_getallattrs(row);
	ResetExprContext(join->row_context);
	caller = MemoryContextSwitchTo(join->row_context->ecxt_per_tuple_memory);
	evaluate_key(join, &join->kept, row);
	kept = xt_table_add(join->table, row, &join->key);
	MemoryContextSwitchTo(caller);
	return kept;
}

static void
drop_table(SpatialJoin *join)
{
	if (join->table != NULL)
		xt_table_free(join->table);
	join->table = NULL;
}

static bool
keeps_unmatched_streamed(const SpatialJoin *join)
{
	return join->type == JOIN_LEFT || join->type == JOIN_ANTI;
}

static Step
fill(SpatialJoin *join)
{
	PlanState *child = innerPlanState(join);
	TupleTableSlot *row = join->left_over != NULL ? join->left_over : ExecProcNode(child);

	drop_table(join);
	join->table = xt_table_create(&join->setup, child->state->es_query_cxt);
	while (!TupIsNull(row) && keep_row(join, row))
		row = ExecProcNode(child);
	join->left_over = TupIsNull(row) ? NULL : row;
	xt_table_finish(join->table);

	join->batch++;
	join->most_batches = Max(join->most_batches, join->batch);
	return join->table->count > 0 || keeps_unmatched_streamed(join) ? NEXT_ROW : DONE;
}

static Step
end_batch(SpatialJoin *join)
{
	if (join->left_over == NULL)
		return DONE;
	xt_stream_start_next_pass(&join->stream);
	return join->stream.exhausted && join->type != JOIN_RIGHT ? DONE : FILL;
}

static inline bool
needs_one_match(const SpatialJoin *join)
{
	return join->type == JOIN_SEMI || join->type == JOIN_ANTI;
}

static inline Step
next_row(SpatialJoin *join)
{
	XtStream *stream = &join->stream;
	MemoryContext caller;
	bool may_match;

	if (!xt_stream_next(stream))
	{
		join->next_unmatched = 0;
		return join->type == JOIN_RIGHT ? UNMATCHED : end_batch(join);
	}
	if (unlikely(stream->partner != XT_NO_PARTNER))
		return stream->matched && needs_one_match(join) ? SETTLE : PAIRS;

	ResetExprContext(join->row_context);
	caller = MemoryContextSwitchTo(join->row_context->ecxt_per_tuple_memory);
	evaluate_key(join, &join->streamed, stream->row);
	join->has_operand = false;
	may_match = xt_table_probe(join->table, &join->key);
	MemoryContextSwitchTo(caller);
	return may_match ? PAIRS : SETTLE;
}

static inline void
read_operand(SpatialJoin *join)
{
	XtJoinOperand *operand = &join->operand;
	MemoryContext caller =
		MemoryContextSwitchTo(join->row_context->ecxt_per_tuple_memory);

	operand->testable =
		xt_operands_read(&join->operands, join->key.value,
						 join->table->search.nhits >= MANY_CANDIDATES, &operand->value);
	join->has_operand = true;
	MemoryContextSwitchTo(caller);
}

static inline XtVerdict
decide(SpatialJoin *join, const XtKeptRow *row)
{
	const XtJoinOperand *kept = row->operand;
	const XtJoinOperand *first;
	const XtJoinOperand *second;
	XtJoinOperand point;
	double distance;

	if (kept == NULL)
	{
		point.distance = 0;
		point.testable = xt_operand_read_small(&point.value, XT_PLANE,
											   row->values[join->setup.key_column]);
		kept = &point;
	}
	if (!kept->testable)
		return XT_UNSURE;
	if (!join->has_operand)
		read_operand(join);
	if (!join->operand.testable)
		return XT_UNSURE;

	first = join->kept_argument == 0 ? kept : &join->operand;
	second = join->kept_argument == 0 ? &join->operand : kept;
	distance = join->key.distance + kept->distance;
	if (join->setup.geography)
		return xt_globe_decide(join->predicate, &first->value.globe, &second->value.globe,
							   distance, join->spheroid);
	return xt_decide(join->predicate, &first->value.plane, &second->value.plane,
					 distance);
}

static inline bool
passes(SpatialJoin *join, ExprState *condition)
{
	return condition == NULL ||
		   ExecQualAndReset(condition, join->base.ss.ps.ps_ExprContext);
}

static bool
ask_postgis(SpatialJoin *join)
{
	return passes(join, join->call) && passes(join, join->later);
}

/*
 * Test a candidate, and leave a match in the scan tuple.  The counts go where the
 * server adds up those of parallel workers.
 */
static inline bool
matches(SpatialJoin *join, uint32 number)
{
	const XtKeptRow *row = join->table->rows[number];
	XtVerdict verdict = decide(join, row);

	InstrCountTuples2(join, 1);
	if (verdict == XT_NO)
		return false;
	load_pair(join, join->stream.row, row);
	if (verdict == XT_UNSURE)
		InstrCountFiltered2(join, 1);
	if (!passes(join, join->earlier))
		return false;
	if (likely(verdict == XT_YES))
		return passes(join, join->later);
	if (++join->asked <= FIRST_ASKED || row->size <= xt_varlena_size(join->key.value))
		return ask_postgis(join);
	xt_stream_defer(&join->stream, (int32) number);
	return false;
}

/* Find the streamed row's next match; NULL if there is none. */
static inline XtKeptRow *
next_match(SpatialJoin *join)
{
	XtStream *stream = &join->stream;
	uint32 number;

	if (unlikely(stream->partner != XT_NO_PARTNER))
	{
		XtKeptRow *row = join->table->rows[stream->partner];

		join->step = SETTLE;
		load_pair(join, stream->row, row);
		return ask_postgis(join) ? row : NULL;
	}
	while (xt_table_next(join->table, &number))
	{
		if (matches(join, number))
			return join->table->rows[number];
		CHECK_FOR_INTERRUPTS();
	}
	return NULL;
}

/* This and the next two say whether they have left a result in the scan tuple. */
static inline bool
pair(SpatialJoin *join)
{
	XtKeptRow *row = next_match(join);

	if (row == NULL || needs_one_match(join))
		join->step = SETTLE;
	if (row == NULL)
		return false;
	join->stream.matched = true;
	if (join->type == JOIN_RIGHT)
		row->matched = true;
	return join->type != JOIN_ANTI;
}

static inline bool
settle(SpatialJoin *join)
{
	XtStream *stream = &join->stream;

	join->step = NEXT_ROW;
	if (!xt_stream_settle(stream) || (stream->matched && needs_one_match(join)))
		return false;
	if (join->left_over != NULL)
	{
		xt_stream_carry(stream);
		return false;
	}
	if (stream->matched || !keeps_unmatched_streamed(join))
		return false;
	load_tuple(join, stream->row, NULL, NULL);
	return true;
}

static bool
next_unmatched(SpatialJoin *join)
{
	XtKeptRow *row;

	if (join->next_unmatched == join->table->count)
	{
		join->step = end_batch(join);
		return false;
	}
	row = join->table->rows[join->next_unmatched++];
	load_pair(join, NULL, row);
	return !row->matched;
}

static TupleTableSlot *
execute(CustomScanState *node)
{
	SpatialJoin *join = (SpatialJoin *) node;
	PlanState *state = &node->ss.ps;

	ResetExprContext(state->ps_ExprContext);
	for (;;)
	{
		bool found = false;

		CHECK_FOR_INTERRUPTS();
		if (join->step == NEXT_ROW)
			join->step = next_row(join);
		if (join->step == PAIRS)
			found = pair(join);
		if (!found && join->step == SETTLE)
			found = settle(join);
		else if (join->step == UNMATCHED)
			found = next_unmatched(join);
		else if (join->step == FILL)
			join->step = fill(join);
		else if (join->step == DONE)
			return NULL;

		if (!found)
			continue;
		if (passes(join, state->qual))
			return state->ps_ProjInfo != NULL ? ExecProject(state->ps_ProjInfo)
											  : node->ss.ss_ScanTupleSlot;
		InstrCountFiltered1(join, 1);
	}
}

static bool
has_parameter(Node *node, void *context)
{
	return node != NULL &&
		   (IsA(node, Param) || expression_tree_walker(node, has_parameter, context));
}

/* first is the scan tuple's number of the side's first column. */
static Side
init_side(SpatialJoin *join, Expr *argument, Expr *distance, int first)
{
	PlanState *state = &join->base.ss.ps;
	Side side = {.column = -1, .distance = ExecInitExpr(distance, state)};

	if (IsA(argument, Var))
		side.column = ((Var *) argument)->varattno - first;
	else
		side.argument = ExecInitExpr(argument, state);
	return side;
}

static void
init_call(SpatialJoin *join, const CustomScan *plan)
{
	FuncExpr *call = list_nth(plan->custom_exprs, XT_JOIN_CALL);
	Expr *distance = join->predicate == XT_DWITHIN ? lthird(call->args) : NULL;
	bool is_kept = list_nth_int(plan->custom_private, XT_JOIN_KEPT_DISTANCE);
	Expr *kept_distance = is_kept ? distance : NULL;
	Expr *kept = list_nth(call->args, join->kept_argument);

	/* This checks the right to execute it. */
	join->call = ExecInitQual(list_make1(call), &join->base.ss.ps);
	join->streamed = init_side(join, list_nth(call->args, 1 - join->kept_argument),
							   is_kept ? NULL : distance, 1);
	join->kept = init_side(join, kept, kept_distance, join->stream.ncolumns + 1);
	join->kept_has_parameters =
		has_parameter((Node *) list_make2(kept, kept_distance), NULL);

	xt_join_column_init(&join->boxes, getBaseType(exprType((Node *) kept)),
						join->setup.geography);
	if (join->setup.geography)
		join->spheroid = DatumGetBool(lfourth_node(Const, call->args)->constvalue);
}

static void
begin(CustomScanState *node, EState *estate, int flags)
{
	SpatialJoin *join = (SpatialJoin *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	List *settings = plan->custom_private;
	List *further = xt_join_further_conditions(&plan->scan.plan);
	int nearlier = list_nth_int(settings, XT_JOIN_EARLIER);
	XtJoinMemory memory = xt_join_memory();

	outerPlanState(join) = ExecInitNode(outerPlan(plan), estate, flags);
	innerPlanState(join) =
		ExecInitNode(innerPlan(plan), estate, flags & ~EXEC_FLAG_REWIND);
	xt_stream_init(&join->stream, outerPlanState(join), memory.deferred);
	join->pool = xt_operand_pool(CurrentMemoryContext, memory.streamed);
	join->operands = xt_operands(
		&join->pool, list_nth_int(settings, XT_JOIN_GEOGRAPHY) ? XT_GLOBE : XT_PLANE,
		false);
	join->row_context = CreateExprContext(estate);
	join->row_context->ecxt_scantuple = node->ss.ss_ScanTupleSlot;
	node->ss.ps.ps_ExprContext->ecxt_scantuple = node->ss.ss_ScanTupleSlot;

	join->type = list_nth_int(settings, XT_JOIN_TYPE);
	join->stream.forgets_matches = join->type == JOIN_INNER || join->type == JOIN_RIGHT;
	join->predicate = list_nth_int(settings, XT_JOIN_PREDICATE);
	join->kept_argument = list_nth_int(settings, XT_JOIN_KEPT_ARGUMENT);
	join->setup = (XtTableSetup) {.columns = ExecGetResultType(innerPlanState(join)),
								  .key = &join->boxes,
								  .geography = list_nth_int(settings, XT_JOIN_GEOGRAPHY),
								  .outlines = list_nth_int(settings, XT_JOIN_OUTLINES),
								  .keeps_all = join->type == JOIN_RIGHT};
	init_call(join, plan);
	join->setup.key_column = join->kept.column;
	join->earlier =
		ExecInitQual(list_truncate(list_copy(further), nearlier), &node->ss.ps);
	join->later = ExecInitQual(list_copy_tail(further, nearlier), &node->ss.ps);
}

static void
rescan(CustomScanState *node)
{
	SpatialJoin *join = (SpatialJoin *) node;
	PlanState *inner = innerPlanState(join);

	xt_stream_reset(&join->stream);
	if (outerPlanState(join)->chgParam == NULL)
		ExecReScan(outerPlanState(join));
	if (join->batch == 1 && join->left_over == NULL && inner->chgParam == NULL &&
		!join->kept_has_parameters)
	{
		for (uint32 i = 0; join->type == JOIN_RIGHT && i < join->table->count; i++)
			join->table->rows[i]->matched = false;
		join->step = NEXT_ROW;
		return;
	}
	if (join->batch > 0 && inner->chgParam == NULL)
		ExecReScan(inner);
	join->left_over = NULL;
	join->batch = 0;
	join->step = FILL;
}

static void
end(CustomScanState *node)
{
	SpatialJoin *join = (SpatialJoin *) node;

	xt_stream_reset(&join->stream);
	drop_table(join);
	ExecEndNode(outerPlanState(join));
	ExecEndNode(innerPlanState(join));
}

static void
explain(CustomScanState *node, List *ancestors, ExplainState *output)
{
	xt_explain_join(&node->ss.ps, ((SpatialJoin *) node)->most_batches, ancestors,
					output);
}

Node *
xt_join_create_state(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = XT_JOIN_NAME,
											  .BeginCustomScan = begin,
											  .ExecCustomScan = execute,
											  .EndCustomScan = end,
											  .ReScanCustomScan = rescan,
											  .ExplainCustomScan = explain};
	SpatialJoin *join = (SpatialJoin *) newNode(sizeof(SpatialJoin), T_CustomScanState);

	join->base.methods = &methods;
	return (Node *) join;
}
