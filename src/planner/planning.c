/*
 * planning.c
 *	  The hook around the planner, and which calls of a statement xtree serves.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "optimizer/appendinfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "access/cost.h"
#include "keys/symbols.h"
#include "planner/planning.h"
#include "planner/wrap.h"
#include "settings.h"

XtPlanning *xt_planning;
void (*xt_finish_joins_hook)(PlannedStmt *statement);

static planner_hook_type next_hook;
static create_upper_paths_hook_type next_upper_hook;

static Oid
general_wrapper(void)
{
	if (!xt_planning->has_wrapper_oid)
		xt_planning->wrapper = xt_own_function("xtree_call", "xtree_call");
	xt_planning->has_wrapper_oid = true;
	return xt_planning->wrapper;
}

bool
xt_serves_all_calls(void)
{
	return xt_planning != NULL &&
		   !(xt_planning->finishing ? xt_planning->require_index : xt_require_index) &&
		   OidIsValid(general_wrapper());
}

Oid
xt_wrapper_for(const XtFunction *function)
{
	if (!(xt_planning->finishing ? xt_planning->outlines : xt_enable_outlines) ||
		function->decide == NULL)
		return InvalidOid;
	if (OidIsValid(general_wrapper()) || function->released[0] == NULL)
		return general_wrapper();
	return xt_own_function(function->released[0], function->released[1]);
}

static bool
has_index(PlannerInfo *root, int table, Node *expression)
{
	RelOptInfo *rel = root->simple_rel_array[table];
	ListCell *cell;

	if (rel == NULL)
		return false;
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		for (int column = 0; xt_is_planned_index(index) && column < index->nkeycolumns;
			 column++)
			if (match_index_to_operand(expression, column, index))
				return true;
	}
	if (!root->simple_rte_array[table]->inh)
		return false;
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *child = lfirst(cell);

		if ((int) child->parent_relid == table &&
			has_index(root, (int) child->child_relid,
					  adjust_appendrel_attrs(root, expression, 1, &child)))
			return true;
	}
	return false;
}

bool
xt_call_has_index(PlannerInfo *root, const XtCall *call)
{
	for (int i = 0; i < 2 && xt_planning_with_index(); i++)
	{
		Node *argument = list_nth(call->arguments, i);
		int table;

		if (bms_get_singleton_member(pull_varnos(root, argument), &table) &&
			table < root->simple_rel_array_size && has_index(root, table, argument))
			return true;
	}
	return false;
}

/* Compiling pays only for the work that the plan will really do. */
static void
review_compilation(PlannedStmt *statement)
{
	Cost cost = statement->planTree->total_cost - xt_planning->overpriced;

	if (cost <= jit_above_cost)
		statement->jitFlags = PGJIT_NONE;
	if (cost <= jit_optimize_above_cost)
		statement->jitFlags &= ~PGJIT_OPT3;
	if (cost <= jit_inline_above_cost)
		statement->jitFlags &= ~PGJIT_INLINE;
}

static void
note_settings(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
			  RelOptInfo *output, void *extra)
{
	if (next_upper_hook != NULL)
		next_upper_hook(root, stage, input, output, extra);
	if (xt_planning == NULL)
		return;
	xt_planning->outlines = xt_enable_outlines;
	xt_planning->require_index = xt_require_index;
}

static void
finish(PlannedStmt *statement)
{
	xt_planning->finishing = true;

	/* A plan that calls no function of an extension depends on none. */
	if (statement->invalItems != NIL && xt_planning->outlines)
		xt_wrap_statement(statement);
	if (xt_planning->has_join)
		xt_finish_joins_hook(statement);
	if (xt_planning->overpriced > 0)
		review_compilation(statement);
}

static PlannedStmt *
plan(Query *query, const char *text, int options, ParamListInfo parameters)
{
	/* Planning may evaluate a function that runs a query. */
	XtPlanning *outer = xt_planning;
	XtPlanning own = {.outlines = xt_enable_outlines, .require_index = xt_require_index};
	PlannedStmt *statement;

	xt_planning = &own;
	PG_TRY();
	{
		statement = next_hook(query, text, options, parameters);
		finish(statement);
	}
	PG_FINALLY();
	{
		xt_planning = outer;
	}
	PG_END_TRY();
	return statement;
}

void
xt_planning_init(void)
{
	next_hook = planner_hook != NULL ? planner_hook : standard_planner;
	planner_hook = plan;
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = note_settings;
}
