/*
 * probe.c
 *	  Makes the nested loop by which a spatial join probes.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "join/outer_row.h"
#include "join/probe.h"
#include "keys/postgis.h"
#include "planner/walk.h"

/*
 * In nanoseconds: a rescan and a descent.  A page of GiST's takes microseconds to test.
 */
#define XTREE_START 500
#define BTREE_START 800
#define OTHER_START 4000

/* To ask more indexes than this would take longer than to try a few probes. */
#define MOST_GUESSED 32

typedef struct Inspection
{
	const XtClauses *clauses;
	XtProbeFacts *facts;
	int scans;
	bool guessable;
} Inspection;

static int
count_calls(List *conditions, Oid funcid)
{
	int count = 0;
	ListCell *cell;
	XtCall call;

	foreach(cell, conditions)
		count +=
			xt_recognise_call((Node *) lfirst_node(RestrictInfo, cell)->clause, &call) &&
			call.funcid == funcid;
	return count;
}

/* A partition has its own copy of the call, which is known by its function. */
static bool
is_the_call(const XtClauses *clauses, const IndexPath *path, const IndexClause *clause)
{
	XtCall call;

	if (bms_is_subset(clause->rinfo->clause_relids, path->path.parent->relids) ||
		!xt_recognise_call((Node *) clause->rinfo->clause, &call))
		return false;
	return (call.funcid == clauses->recognised.funcid ||
			count_calls(clauses->boxes, call.funcid) > 0) &&
		   count_calls(clauses->earlier, call.funcid) == 0 &&
		   count_calls(clauses->later, call.funcid) == 0;
}

/* An index knows one spheroid, and neither tells SRIDs apart nor checks a radius. */
static bool
boxes_bound_the_call(const XtCall *call)
{
	const Const *radius = list_nth(call->arguments, call->function->radius);
	int32 srid = xt_postgis_required_srid(exprTypmod(lsecond(call->arguments)));

	if (call->function->result == XT_RESULT_BOXES)
		return true;
	return call->function->surface == XT_PLANE &&
		   xt_postgis_requires_srid(exprTypmod(linitial(call->arguments)), srid) &&
		   (call->function->radius == 0 ||
			(IsA(radius, Const) && DatumGetFloat8(radius->constvalue) >= 0));
}

/* A scan works out its keys before any condition that guards them. */
static bool
is_faithful(const IndexPath *path, const RestrictInfo *condition)
{
	Node *clause = (Node *) condition->clause;
	XtCall call;
	bool known = xt_recognise_call(clause, &call);
	ListCell *cell;

	if (bms_is_subset(condition->clause_relids, path->path.parent->relids))
		return true;
	if (!known && !is_opclause(clause))
		return false;
	foreach(cell, known ? call.arguments : ((OpExpr *) clause)->args)
		if (!xt_is_plain_value(lfirst(cell)))
			return false;
	return !known || boxes_bound_the_call(&call);
}

static void
inspect_index(Inspection *inspection, const IndexPath *path)
{
	const IndexOptInfo *index = path->indexinfo;
	Node *argument = linitial(inspection->clauses->recognised.arguments);
	XtProbeFacts *facts = inspection->facts;
	bool by_call = false;
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		by_call |= is_the_call(inspection->clauses, path, lfirst(cell));
		facts->faithful &= is_faithful(path, lfirst_node(IndexClause, cell)->rinfo);
	}
	facts->by_call &= by_call;
	facts->start += xt_is_planned_index(index)     ? XTREE_START
					: index->relam == BTREE_AM_OID ? BTREE_START
												   : OTHER_START;
	inspection->guessable &= by_call && xt_is_planned_index(index) &&
							 index->nkeycolumns == 1 &&
							 index->opcintype[0] == getBaseType(exprType(argument));
	facts->indexes = lappend_oid(facts->indexes, index->indexoid);
}

List *
xt_appended_paths(const Path *path)
{
	ListCell *cell;

	if (IsA(path, AppendPath))
		return ((const AppendPath *) path)->subpaths;
	if (!IsA(path, CustomPath))
		return NIL;
	foreach(cell, ((const CustomPath *) path)->custom_paths)
		if (!bms_equal(((Path *) lfirst(cell))->parent->top_parent_relids,
					   path->parent->relids))
			return NIL;
	return ((const CustomPath *) path)->custom_paths;
}

static bool
inspect(Inspection *inspection, Path *path)
{
	XtProbeFacts *facts = inspection->facts;
	List *members = xt_appended_paths(path);
	ListCell *cell;

	if (members != NIL || IsA(path, AppendPath))
	{
		foreach(cell, members)
			if (!inspect(inspection, lfirst(cell)))
				return false;
		return true;
	}
	inspection->scans++;
	facts->index_only &= path->pathtype == T_IndexOnlyScan;
	if (IsA(path, BitmapHeapPath) &&
		IsA(((BitmapHeapPath *) path)->bitmapqual, IndexPath))
		path = ((BitmapHeapPath *) path)->bitmapqual;
	if (IsA(path, IndexPath))
		inspect_index(inspection, (IndexPath *) path);
	else if (IsA(path, BitmapHeapPath) || path->pathtype == T_SeqScan)
	{
		facts->by_call = false;
		facts->faithful &= !IsA(path, BitmapHeapPath);
		facts->start += IsA(path, BitmapHeapPath) ? OTHER_START : XTREE_START;
		inspection->guessable &= path->parent->pages <= 1;
	}
	else
		return false;
	return true;
}

bool
xt_inspect_probe(XtProbeFacts *facts, const XtClauses *clauses, Path *scan)
{
	Inspection inspection = {clauses, facts, 0, true};

	*facts = (XtProbeFacts) {
		.scan = scan, .by_call = true, .faithful = true, .index_only = true};
	if (!inspect(&inspection, scan))
		return false;
	if (!inspection.guessable || inspection.scans > MOST_GUESSED)
		facts->indexes = NIL;

	/* An equality may prune all partitions but one. */
	if (clauses->equalities != NIL)
		facts->start /= Max(inspection.scans, 1);
	return true;
}

static bool
searches_by_array(const IndexPath *path)
{
	ListCell *cell;
	ListCell *condition;

	foreach(cell, path->indexclauses)
		foreach(condition, lfirst_node(IndexClause, cell)->indexquals)
			if (IsA(lfirst_node(RestrictInfo, condition)->clause, ScalarArrayOpExpr))
				return true;
	return false;
}

Path *
xt_without_bitmaps(Path *scan)
{
	IndexPath *index;

	if (IsA(scan, AppendPath))
	{
		AppendPath *copy = makeNode(AppendPath);
		ListCell *cell;

		*copy = *(AppendPath *) scan;
		copy->subpaths = list_copy(copy->subpaths);
		foreach(cell, copy->subpaths)
			lfirst(cell) = xt_without_bitmaps(lfirst(cell));
		return &copy->path;
	}
	if (!enable_indexscan || !IsA(scan, BitmapHeapPath) ||
		!IsA(((BitmapHeapPath *) scan)->bitmapqual, IndexPath))
		return scan;
	index = (IndexPath *) ((BitmapHeapPath *) scan)->bitmapqual;
	return index->indexinfo->amhasgettuple && !searches_by_array(index) ? &index->path
																		: scan;
}

Path *
xt_probe_path(RelOptInfo *joined, RelOptInfo *outer, Path *scan)
{
	NestPath *loop = makeNode(NestPath);
	Path *path = &loop->jpath.path;

	*path = *scan;
	path->type = T_NestPath;
	path->pathtype = T_NestLoop;
	path->parent = joined;
	path->param_info = NULL;
	path->pathkeys = NIL;
	loop->jpath.jointype = JOIN_INNER;
	loop->jpath.outerjoinpath = xt_outer_row_path(outer);
	loop->jpath.innerjoinpath = scan;
	return path;
}

static bool
uses_parameter(Node *node, void *parameters)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		return bms_is_member(((Param *) node)->paramid, parameters);
	return expression_tree_walker(node, uses_parameter, parameters);
}

static void
strip_conditions(Plan *plan, void *parameters)
{
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, plan->qual)
		if (!uses_parameter(lfirst(cell), parameters))
			kept = lappend(kept, lfirst(cell));
	plan->qual = kept;
	xt_visit_children(plan, strip_conditions, parameters);
}

void
xt_strip_probe(Plan *loop)
{
	Bitmapset *parameters = NULL;
	ListCell *cell;

	foreach(cell, castNode(NestLoop, loop)->nestParams)
		parameters =
			bms_add_member(parameters, lfirst_node(NestLoopParam, cell)->paramno);
	strip_conditions(innerPlan(loop), parameters);
}
