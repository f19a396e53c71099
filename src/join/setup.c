/*
 * setup.c
 *	  Sets up the execution of a spatial join from its plan node.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "join/clauses.h"
#include "join/outer_row.h"
#include "join/plan.h"
#include "join/state.h"

/*
 * In sixteenths of the memory that a hash join would get.  The finder has a third as much
 * as the piles for its bulk load, and then for its grid.
 */
#define PILES_SHARE 10
#define DEFERRED_SHARE 2

#define LEAST_MEMORY ((Size) 64 << 10)

static Size
share_of_memory(int sixteenths)
{
	return Max(get_hash_memory_limit() / 16 * sixteenths, LEAST_MEMORY);
}

static bool
collect_parameters(Node *node, void *parameters)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		*(Bitmapset **) parameters =
			bms_add_member(*(Bitmapset **) parameters, ((Param *) node)->paramid);
	return expression_tree_walker(node, collect_parameters, parameters);
}

static ExprState *
init_part(XtJoinState *join, XtSide *side, Node *expression)
{
	(void) collect_parameters(expression, &side->parameters);
	side->fallible |= !xt_is_plain_value(expression);
	return ExecInitExpr((Expr *) expression, &join->base.ss.ps);
}

static void
init_hash_keys(XtJoinState *join, XtSide *side, List *expressions, int which)
{
	List *hashers = xt_join_private(join->base.ss.ps.plan, XT_JOIN_HASHERS);

	(void) collect_parameters((Node *) expressions, &side->parameters);
	side->nhash_keys = list_length(expressions);
	side->hash_keys = palloc(side->nhash_keys * sizeof(XtHashKey));
	for (int i = 0; i < side->nhash_keys; i++)
	{
		XtHashKey *key = &side->hash_keys[i];

		key->expression = ExecInitExpr(list_nth(expressions, i), &join->base.ss.ps);
		fmgr_info(list_nth_oid(hashers, 3 * i + which), &key->hasher);
		key->collation = list_nth_oid(hashers, 3 * i + 2);
	}
}

/* Whether a value of a type is, or may hold, something that PostGIS would prepare. */
static bool
may_be_shape(Oid type)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(getBaseType(type)));
	Form_pg_type row;
	bool may;

	if (!HeapTupleIsValid(tuple))
		return false;
	row = (Form_pg_type) GETSTRUCT(tuple);
	may = row->typlen == -1 && (row->typtype == TYPTYPE_COMPOSITE || type == RECORDOID ||
								namestrcmp(&row->typname, "geometry") == 0 ||
								namestrcmp(&row->typname, "geography") == 0);
	ReleaseSysCache(tuple);
	return may;
}

/* first is the place of the side's first column in the scan tuple. */
static void
find_shapes(XtJoinState *join, XtSide *side, int first)
{
	const Plan *plan = join->base.ss.ps.plan;
	List *uses = list_make1(xt_join_list(plan, XT_JOIN_LATER));
	ListCell *cell;

	/* The result of a join that needs one match has each outer row once. */
	if (!join->one_match)
		uses = lappend(lappend(uses, plan->targetlist),
					   xt_join_list(plan, XT_JOIN_ON_RESULT));
	foreach(cell, pull_var_clause((Node *) uses, 0))
	{
		const Var *use = lfirst(cell);
		int column = use->varattno - 1 - first;

		if (column >= 0 && column < side->ncolumns && side->rows.lengths[column] == -1 &&
			may_be_shape(use->vartype))
			side->shapes = list_append_unique_int(side->shapes, column);
	}
}

static void
init_side(XtJoinState *join, XtSide *side, const XtCall *call)
{
	PlanState *state = &join->base.ss.ps;
	TupleTableSlot *tuple = join->base.ss.ss_ScanTupleSlot;
	bool outer = side == &join->outer;
	int first = outer ? 0 : join->outer.ncolumns;
	Node *argument;

	side->child = outer ? outerPlanState(state) : innerPlanState(state);
	side->ncolumns = ExecGetResultType(side->child)->natts;
	side->values = tuple->tts_values + first;
	side->isnull = tuple->tts_isnull + first;
	side->context = CreateExprContext(state->state);
	side->context->ecxt_scantuple = tuple;
	side->whole = true;
	xt_rows_init(&side->rows, ExecGetResultType(side->child), &join->budget);
	side->pool = xt_operand_pool(CurrentMemoryContext, (Size) work_mem * 1024);
	side->operands = xt_operands(&side->pool, call->function->surface, false);

	side->argument = xt_join_setting(state->plan, XT_JOIN_OUTER_ARGUMENT) ^ !outer;
	argument = xt_bare_expression(list_nth(call->arguments, side->argument));
	side->column = IsA(argument, Var) ? ((Var *) argument)->varattno - 1 - first : -1;
	Assert(side->column < side->ncolumns);
	if (side->column < 0)
		side->expression = init_part(join, side, argument);
	if (xt_join_setting(state->plan, XT_JOIN_RADIUS) ==
		(outer ? XT_RADIUS_OF_OUTER : XT_RADIUS_OF_INNER))
	{
		side->radius =
			init_part(join, side, list_nth(call->arguments, call->function->radius));
		join->refiner.radius_side = side;
	}
	init_hash_keys(join, side,
				   xt_join_list(state->plan, outer ? XT_JOIN_OUTER_HASH_KEYS
												   : XT_JOIN_INNER_HASH_KEYS),
				   !outer);
	find_shapes(join, side, first);
	join->refiner.sides[side->argument] = side;
}

static ExprState *
init_conditions(XtJoinState *join, XtJoinList which)
{
	return ExecInitQual(xt_join_list(join->base.ss.ps.plan, which), &join->base.ss.ps);
}

/*
 * PostGIS raises an error for two SRIDs, unless && has ruled the pair out.  An index scan
 * rules it out too.  Where a condition may guard against that error, a join that is in
 * place of such a scan does not make each row a candidate for all those of other SRIDs.
 */
static bool
must_check_srids(const XtJoinState *join, const XtCall *call)
{
	return call->function->result != XT_RESULT_BOXES && join->refiner.boxes == NULL &&
		   !(join->probe_evidence == XT_BOXES_PASS && join->refiner.earlier != NULL);
}

static void
init_refiner(XtJoinState *join, const XtCall *call)
{
	PlanState *state = &join->base.ss.ps;
	XtRefiner *refiner = &join->refiner;

	refiner->outer = &join->outer;
	refiner->tester = xt_tester(call, CurrentMemoryContext);
	refiner->decides =
		xt_join_setting(state->plan, XT_JOIN_OUTLINES) && call->function->decide != NULL;
	refiner->context = state->ps_ExprContext;
	refiner->earlier = init_conditions(join, XT_JOIN_EARLIER);
	refiner->boxes = init_conditions(join, XT_JOIN_BOXES);
	refiner->later = init_conditions(join, XT_JOIN_LATER);
	refiner->counted = state;
	for (int i = 0; i < list_length(call->arguments); i++)
	{
		bool shared =
			i >= 2 && !(i == call->function->radius && refiner->radius_side != NULL);

		refiner->shared =
			lappend(refiner->shared,
					shared ? ExecInitExpr(list_nth(call->arguments, i), state) : NULL);
	}
	xt_boxer_init(&refiner->boxer, call, must_check_srids(join, call), &refiner->tester,
				  refiner->arguments);
}

static void
init_children(XtJoinState *join, EState *estate, int flags)
{
	const CustomScan *plan = (const CustomScan *) join->base.ss.ps.plan;

	flags &= ~EXEC_FLAG_REWIND;
	outerPlanState(join) = ExecInitNode(outerPlan(plan), estate, flags);
	innerPlanState(join) = ExecInitNode(innerPlan(plan), estate, flags);
	if (!xt_join_setting(&plan->scan.plan, XT_JOIN_HAS_PROBE))
		return;
	join->probe = ExecInitNode(linitial(plan->custom_plans), estate, flags);
	join->base.custom_ps = list_make1(join->probe);
	xt_gist_pages_init(&join->gist_pages, join->probe);
	join->probe_start = xt_join_estimate(&plan->scan.plan, XT_JOIN_PROBE_START);
	if (xt_join_setting(&plan->scan.plan, XT_JOIN_PROBE_BY_CALL))
		join->probe_evidence = XT_BOXES_PASS;
}

void
xt_join_begin(CustomScanState *node, EState *estate, int flags)
{
	XtJoinState *join = (XtJoinState *) node;
	PlanState *state = &node->ss.ps;
	TupleTableSlot *tuple = node->ss.ss_ScanTupleSlot;
	XtCall call;

	if (!xt_recognise_call(linitial(xt_join_list(state->plan, XT_JOIN_CALL)), &call))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("a function of PostGIS has changed since the query was planned"),
				errhint("Run the query again."));

	/* This checks the right to execute the function. */
	(void) init_conditions(join, XT_JOIN_CALL);
	join->type = xt_join_setting(state->plan, XT_JOIN_TYPE);
	join->one_match = join->type == JOIN_SEMI || join->type == JOIN_ANTI;
	join->keeps_unmatched = join->type == JOIN_LEFT || join->type == JOIN_ANTI;
	join->ordered = xt_join_setting(state->plan, XT_JOIN_ORDERED);
	join->on_result = init_conditions(join, XT_JOIN_ON_RESULT);
	join->budget.limit = share_of_memory(PILES_SHARE);
	join->deferred.context = CurrentMemoryContext;
	join->deferred.memory = share_of_memory(DEFERRED_SHARE);
	join->inner_changed = true;

	/* The scan tuple is changed in place, and so is never handed to the parent. */
	ExecStoreAllNullTuple(tuple);
	state->ps_ExprContext->ecxt_scantuple = tuple;
	if (state->ps_ProjInfo == NULL)
		ExecAssignProjectionInfo(state, tuple->tts_tupleDescriptor);

	init_children(join, estate, flags);
	init_side(join, &join->outer, &call);
	init_side(join, &join->inner, &call);
	join->outer.guard = init_conditions(join, XT_JOIN_OUTER_GUARDS);
	(void) collect_parameters((Node *) xt_join_list(state->plan, XT_JOIN_OUTER_GUARDS),
							  &join->outer.parameters);
	if (join->probe != NULL)
		xt_outer_row_attach(join->probe, &join->outer);
	init_refiner(join, &call);
	xt_kept_init(&join->kept, &join->refiner, &join->budget);
	xt_chooser_init(&join->chooser, &join->refiner, state, &join->budget);
}
