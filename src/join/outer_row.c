/*
 * outer_row.c
 *	  The plan node that stands for a spatial join's current outer row, in its probe.
 *
 * Its columns are the outer side's.  If that side's argument is computed, and the probe
 * searches by it, the argument is one more column.
 */
#include "postgres.h"

#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "join/outer_row.h"
#include "planner/walk.h"

#define NAME "XtreeOuterRow"

typedef struct OuterRow
{
	CustomScanState base;
	XtSide *side;
	bool given; /* since the last rescan */
} OuterRow;

/* An expression of a probe's index conditions, and the parameter that takes its place. */
typedef struct Passing
{
	Node *sought;
	Param *parameter;
	bool found;
} Passing;

static TupleTableSlot *
execute(CustomScanState *node)
{
	OuterRow *row = (OuterRow *) node;
	XtSide *side = row->side;
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;

	if (row->given)
		return NULL;
	row->given = true;
	ExecClearTuple(slot);
	for (int i = 0; i < side->ncolumns; i++)
	{
		slot->tts_values[i] = side->values[i];
		slot->tts_isnull[i] = side->isnull[i];
	}
	if (slot->tts_tupleDescriptor->natts > side->ncolumns)
	{
		slot->tts_values[side->ncolumns] = xt_side_key(side)->value;
		slot->tts_isnull[side->ncolumns] = xt_side_key(side)->isnull;
	}
	return ExecStoreVirtualTuple(slot);
}

static void
rescan(CustomScanState *node)
{
	((OuterRow *) node)->given = false;
}

static void
begin(CustomScanState *node, EState *estate, int flags)
{
}

static void
end(CustomScanState *node)
{
}

static const CustomExecMethods exec_methods = {.CustomName = NAME,
											   .BeginCustomScan = begin,
											   .ExecCustomScan = execute,
											   .EndCustomScan = end,
											   .ReScanCustomScan = rescan};

static Node *
create_state(CustomScan *plan)
{
	OuterRow *row = (OuterRow *) newNode(sizeof(OuterRow), T_CustomScanState);

	row->base.methods = &exec_methods;
	return (Node *) row;
}

static const CustomScanMethods plan_methods = {.CustomName = NAME,
											   .CreateCustomScanState = create_state};

void
xt_outer_row_attach(PlanState *probe, XtSide *outer)
{
	OuterRow *row = (OuterRow *) outerPlanState(probe);

	if (!IsA(row, CustomScanState) || row->base.methods != &exec_methods)
		elog(ERROR, "the probe of a spatial join has lost its outer row");
	row->side = outer;
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
		  List *clauses, List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->scan.plan.targetlist = targets;
	scan->custom_scan_tlist = copyObject(targets);
	scan->methods = &plan_methods;
	return &scan->scan.plan;
}

Path *
xt_outer_row_path(const RelOptInfo *outer)
{
	static const CustomPathMethods methods = {.CustomName = NAME,
											  .PlanCustomPath = make_plan};
	CustomPath *row = makeNode(CustomPath);
	RelOptInfo *rel = palloc(sizeof(RelOptInfo));

	/* The row has passed the outer side's conditions already. */
	*rel = *outer;
	rel->baserestrictinfo = NIL;
	row->path.pathtype = T_CustomScan;
	row->path.parent = rel;
	row->path.pathtarget = rel->reltarget;
	row->path.parallel_safe = true;
	row->path.rows = 1;
	row->methods = &methods;
	return &row->path;
}

static Param *
make_parameter(int id, const Node *value)
{
	Param *parameter = makeNode(Param);

	parameter->paramkind = PARAM_EXEC;
	parameter->paramid = id;
	parameter->paramtype = exprType(value);
	parameter->paramtypmod = exprTypmod(value);
	parameter->paramcollid = exprCollation(value);
	parameter->location = -1;
	return parameter;
}

/* A column that the probe has no parameter for stays a column, and so matches nothing. */
static Node *
as_probe_has_it(Node *node, void *probe)
{
	ListCell *cell;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, as_probe_has_it, probe);
	foreach(cell, ((NestLoop *) probe)->nestParams)
		if (lfirst_node(NestLoopParam, cell)->paramval->varattno ==
			((Var *) node)->varattno)
			return (Node *) make_parameter(lfirst_node(NestLoopParam, cell)->paramno,
										   node);
	return node;
}

static Node *
as_row_has_it(Node *node, void *row)
{
	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, as_row_has_it, row);
	return (Node *) copyObject(list_nth_node(TargetEntry,
											 ((CustomScan *) row)->custom_scan_tlist,
											 ((Var *) node)->varattno - 1)
								   ->expr);
}

static Node *
replace_sought(Node *node, void *context)
{
	Passing *passing = context;

	if (!equal(node, passing->sought))
		return expression_tree_mutator(node, replace_sought, passing);
	passing->found = true;
	return (Node *) passing->parameter;
}

static void
pass_to_scans(Plan *plan, void *passing)
{
	List **searched = IsA(plan, IndexScan)       ? &((IndexScan *) plan)->indexqual
					  : IsA(plan, IndexOnlyScan) ? &((IndexOnlyScan *) plan)->indexqual
					  : IsA(plan, BitmapIndexScan)
						  ? &((BitmapIndexScan *) plan)->indexqual
						  : NULL;

	if (searched != NULL)
		*searched = (List *) replace_sought((Node *) *searched, passing);
	xt_visit_children(plan, pass_to_scans, passing);
}

void
xt_outer_row_pass_argument(PlannedStmt *statement, NestLoop *probe, Node *argument)
{
	CustomScan *row = castNode(CustomScan, outerPlan(probe));
	AttrNumber column = (AttrNumber) (list_length(row->custom_scan_tlist) + 1);
	Passing passing = {
		.sought = as_probe_has_it(argument, probe),
		.parameter = make_parameter(list_length(statement->paramExecTypes), argument)};
	NestLoopParam *passed;
	TargetEntry *entry;

	pass_to_scans(innerPlan(probe), &passing);
	if (!passing.found)
		return;
	statement->paramExecTypes =
		lappend_oid(statement->paramExecTypes, exprType(argument));
	entry = makeTargetEntry((Expr *) as_row_has_it(argument, row), column, NULL, false);
	row->custom_scan_tlist = lappend(row->custom_scan_tlist, entry);
	row->scan.plan.targetlist =
		lappend(row->scan.plan.targetlist,
				makeTargetEntry((Expr *) makeVarFromTargetEntry(INDEX_VAR, entry), column,
								NULL, false));
	passed = makeNode(NestLoopParam);
	passed->paramno = passing.parameter->paramid;
	passed->paramval = makeVarFromTargetEntry(OUTER_VAR, entry);
	probe->nestParams = lappend(probe->nestParams, passed);
}

void
xt_outer_row_init(void)
{
	RegisterCustomScanMethods(&plan_methods);
}
