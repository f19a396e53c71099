/*
 * finish.c
 *	  Completes the spatial joins of a finished plan, by what only that plan can tell.
 *
 * A join is impatient if whoever reads its rows may stop early.  It then invests in
 * another way only what it has already spent several times over.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "join/finish.h"
#include "join/outer_row.h"
#include "join/price.h"
#include "planner/planning.h"
#include "planner/walk.h"
#include "planner/wrap.h"

typedef enum Patience
{
	AS_PLANNED, /* at the top of a plan, the planner has known of a cursor or an EXISTS */
	PATIENT,
	IMPATIENT
} Patience;

typedef struct Reader
{
	PlannedStmt *statement;
	Patience patience;
	Bitmapset **hurried; /* the CTEs that have been found to have an impatient reader */
} Reader;

static bool
reads_all_first(const Plan *plan)
{
	if (IsA(plan, Agg))
		return ((const Agg *) plan)->aggstrategy == AGG_PLAIN ||
			   ((const Agg *) plan)->aggstrategy == AGG_HASHED;
	return IsA(plan, Sort) || IsA(plan, Hash);
}

static bool
needs_one_match(const Plan *plan)
{
	const Join *join = (const Join *) plan;

	return IsA(plan, NestLoop) && (join->jointype == JOIN_SEMI ||
								   join->jointype == JOIN_ANTI || join->inner_unique);
}

static void
note_patience(Plan *plan, void *context)
{
	Reader reader = *(const Reader *) context;

	if (xt_is_join(plan) && reader.patience != AS_PLANNED)
		lfirst_int(list_nth_cell(xt_join_private(plan, XT_JOIN_SETTINGS),
								 XT_JOIN_IMPATIENT)) = reader.patience == IMPATIENT;
	if (IsA(plan, CteScan) && reader.patience == IMPATIENT &&
		!bms_is_member(((CteScan *) plan)->ctePlanId, *reader.hurried))
	{
		int id = ((CteScan *) plan)->ctePlanId;

		*reader.hurried = bms_add_member(*reader.hurried, id);
		note_patience(list_nth(reader.statement->subplans, id - 1), &reader);
	}
	if (IsA(plan, Limit) && ((Limit *) plan)->limitCount != NULL)
		reader.patience = IMPATIENT;
	else if (reads_all_first(plan))
		reader.patience = PATIENT;
	if (needs_one_match(plan))
	{
		note_patience(outerPlan(plan), &reader);
		reader.patience = IMPATIENT;
		note_patience(innerPlan(plan), &reader);
	}
	else
		xt_visit_children(plan, note_patience, &reader);
}

/* Have the scan tuple refer to the children, for EXPLAIN to follow. */
static void
refer_to_children(Plan *plan)
{
	int nouter = list_length(outerPlan(plan)->targetlist);
	ListCell *cell;

	foreach(cell, ((CustomScan *) plan)->custom_scan_tlist)
	{
		TargetEntry *column = lfirst(cell);
		bool outer = column->resno <= nouter;
		Var *reference = makeVarFromTargetEntry(outer ? OUTER_VAR : INNER_VAR, column);

		reference->varattno =
			(AttrNumber) (outer ? column->resno : column->resno - nouter);
		reference->varnosyn = 0;
		reference->varattnosyn = 0;
		column->expr = (Expr *) reference;
	}
}

static void
share_argument_with_probe(Plan *plan, PlannedStmt *statement)
{
	Node *argument;
	XtCall call;

	if (!xt_join_setting(plan, XT_JOIN_HAS_PROBE) ||
		!xt_recognise_call(linitial(xt_join_list(plan, XT_JOIN_CALL)), &call))
		return;
	argument = xt_bare_expression(
		list_nth(call.arguments, xt_join_setting(plan, XT_JOIN_OUTER_ARGUMENT)));
	if (!IsA(argument, Var))
		xt_outer_row_pass_argument(
			statement, linitial(((CustomScan *) plan)->custom_plans), argument);
}

static void
finish_node(Plan *plan, void *statement)
{
	xt_visit_children(plan, finish_node, statement);
	if (!xt_is_join(plan))
		return;
	refer_to_children(plan);
	share_argument_with_probe(plan, statement);
	for (XtJoinList i = XT_JOIN_OUTER_GUARDS; i <= XT_JOIN_ON_RESULT; i++)
	{
		ListCell *cell = list_nth_cell(((CustomScan *) plan)->custom_exprs, i);

		lfirst(cell) = xt_wrap_conditions(statement, lfirst(cell));
	}
}

static void
finish(PlannedStmt *statement)
{
	Bitmapset *hurried = NULL;
	Reader reader = {statement, AS_PLANNED, &hurried};

	xt_visit_tops(statement, finish_node, statement);
	xt_visit_tops(statement, note_patience, &reader);
}

void
xt_join_init(void)
{
	RegisterCustomScanMethods(&xt_join_plan_methods);
	xt_outer_row_init();
	xt_join_path_init();
	xt_join_price_init();
	xt_finish_joins_hook = finish;
}
