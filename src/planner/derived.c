/*
 * derived.c
 *	  Index searches for calls from which PostGIS derives no index condition.
 *
 * These are ST_Distance(column, x) < r, and a radius around column::geography where only
 * the column has an index.  Each becomes "column && ANY (xtree_windows(x, r, ...))".
 *
 * The search is always a bitmap scan.  That drops a row which two windows find.  And it
 * rechecks the user's own condition, where a plain scan would recheck the operator, and
 * so lose an odd value that has a distance but no box.
 *
 * The column's type must name its SRID.  An index does not know the SRIDs of its rows, so
 * it would pass over a row for which PostGIS raises an error.
 */
#include "postgres.h"

#include "catalog/pg_am_d.h"
#include "catalog/pg_type_d.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "keys/degrees.h"
#include "keys/postgis.h"
#include "keys/symbols.h"
#include "planner/derived.h"
#include "planner/distances.h"
#include "planner/estimates.h"
#include "planner/planning.h"
#include "planner/side.h"
#include "settings.h"

/* Making a window and starting a search by it, in calls of an operator. */
#define WINDOW_COST 25

/* About how many windows a search in degrees has: for points, and for other shapes. */
#define POINT_WINDOWS 5
#define SHAPE_WINDOWS 18

/* What PostGIS assumes for a window that it knows nothing about. */
#define DEFAULT_SHARE 0.0001

/* One way to search one index by one condition. */
typedef struct Search
{
	RestrictInfo *condition; /* the user's */
	XtCall call;
	Node *operand;   /* what the index must be on */
	Node *other;     /* the call's other argument */
	bool in_degrees; /* the call casts the operand to geography */
	int32 typmod;    /* of the operand */

	IndexOptInfo *index;
	int column;
	RestrictInfo *derived;
	Selectivity share; /* of the table, that the derived condition finds */
	Relids outer;      /* the tables whose rows the search depends on */
} Search;

static set_rel_pathlist_hook_type next_hook;

static Node *
radius_of(const Search *search)
{
	return list_nth(search->call.arguments, search->call.function->radius);
}

static XtSurface
indexed_surface(const Search *search)
{
	return search->in_degrees ? XT_PLANE : search->call.function->surface;
}

/* The column's && on the surface of the search; InvalidOid if it has none. */
static Oid
find_operator(const Search *search)
{
	Oid type = search->index->opcintype[search->column];
	Oid overlaps = get_opfamily_member(search->index->opfamily[search->column], type,
									   type, RTOverlapStrategyNumber);
	const XtFunction *function =
		OidIsValid(overlaps) ? xt_known_function(get_opcode(overlaps)) : NULL;

	return function != NULL && function->result == XT_RESULT_BOXES &&
				   function->surface == indexed_surface(search)
			   ? overlaps
			   : InvalidOid;
}

/* The call of xtree_windows(); NULL if the extension is too old to have it. */
static Expr *
make_windows(const Search *search)
{
	List *arguments = list_make2(search->other, radius_of(search));
	const char *symbol = "xtree_windows_on_globe";
	Oid function;

	if (search->in_degrees)
	{
		symbol = "xtree_windows_in_degrees";
		arguments =
			lappend(arguments,
					makeBoolConst(xt_postgis_takes_only_points(search->typmod), false));
	}
	else if (indexed_surface(search) == XT_PLANE)
	{
		symbol = "xtree_windows_in_plane";
		arguments = lappend(
			arguments, makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
								 Int32GetDatum(xt_postgis_required_srid(search->typmod)),
								 false, true));
	}
	function = xt_own_function("xtree_windows", symbol);
	if (!OidIsValid(function))
		return NULL;
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), arguments,
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/* Fill in the derived condition and its share; false if there is none. */
static bool
derive(PlannerInfo *root, Search *search)
{
	Oid overlaps = find_operator(search);
	Expr *windows = OidIsValid(overlaps) ? make_windows(search) : NULL;
	ScalarArrayOpExpr *any;

	if (windows == NULL)
		return false;
	any = makeNode(ScalarArrayOpExpr);
	any->opno = overlaps;
	any->opfuncid = get_opcode(overlaps);
	any->useOr = true;
	any->args = list_make2(search->operand, windows);
	any->location = -1;
	search->derived = make_simple_restrictinfo(root, (Expr *) any);
	search->share = xt_estimate_search(root, &search->call);

	/* PostGIS can estimate the windows only if they are known. */
	if (search->share < 0 &&
		bms_is_subset(search->derived->clause_relids, search->index->rel->relids) &&
		IsA(estimate_expression_value(root, (Node *) windows), Const))
		search->share = clause_selectivity(root, (Node *) any, 0, JOIN_INNER, NULL);
	if (!(search->share >= 0 && search->share <= 1))
		search->share = DEFAULT_SHARE;
	return true;
}

static bool
is_served(const IndexOptInfo *index)
{
	return (index->indpred == NIL || index->predOK) && index->amhasgetbitmap &&
		   (xt_is_planned_index(index) ||
			(index->relam == GIST_AM_OID && xt_serves_all_calls()));
}

static bool
names_fit_srid(const Search *search)
{
	int32 srid = xt_postgis_required_srid(search->typmod);

	return search->call.function->surface == XT_PLANE ? srid != 0 : srid == XT_WGS84_SRID;
}

/* Add a search for each index on the operand. */
static List *
add_searches(PlannerInfo *root, RelOptInfo *rel, Search search, List *searches)
{
	ListCell *cell;

	search.typmod = xt_declared_typmod(search.operand);
	if (!names_fit_srid(&search))
		return searches;
	foreach(cell, rel->indexlist)
	{
		search.index = lfirst(cell);
		for (search.column = 0; search.column < search.index->nkeycolumns;
			 search.column++)
			if (match_index_to_operand(search.operand, search.column, search.index) &&
				is_served(search.index) && derive(root, &search))
			{
				Search *copy = palloc(sizeof(Search));

				*copy = search;
				searches = lappend(searches, copy);
			}
	}
	return searches;
}

/* Whether an expression has one value throughout a scan of a table. */
static bool
is_fixed(PlannerInfo *root, const RelOptInfo *rel, Node *expression)
{
	return !bms_overlap(pull_varnos(root, expression), rel->relids) &&
		   !contain_volatile_functions(expression);
}

static bool
collect_inputs(Node *node, void *inputs)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var) || IsA(node, Param))
		*(List **) inputs = lappend(*(List **) inputs, node);
	return expression_tree_walker(node, collect_inputs, inputs);
}

static bool
uses_input(Node *node, void *inputs)
{
	ListCell *cell;

	if (node == NULL)
		return false;
	foreach(cell, (List *) inputs)
	{
		const Var *input = lfirst(cell);

		if (IsA(node, Var) && IsA(input, Var)
				? ((Var *) node)->varno == input->varno &&
					  ((Var *) node)->varattno == input->varattno
				: equal(node, input))
			return true;
	}
	return expression_tree_walker(node, uses_input, inputs);
}

/*
 * A scan computes its windows before it tests any condition.  So it would raise the error
 * that a.k > b.k prevents in ST_Distance(a.g, b.g) < 1 / a.k.  A condition is taken for
 * such a guard if it uses a value from which the centre or the radius is computed.
 */
static bool
may_be_guarded(const PlannerInfo *root, const RelOptInfo *rel, const Search *search)
{
	List *inputs = NIL;
	List *conditions;
	ListCell *cell;

	foreach(cell, list_make2(search->other, radius_of(search)))
		if (!IsA(lfirst(cell), Var) && !IsA(lfirst(cell), Param))
			(void) collect_inputs(lfirst(cell), &inputs);
	if (inputs == NIL)
		return false;
	conditions = list_concat_copy(rel->baserestrictinfo, rel->joininfo);
	foreach(cell, root->eq_classes)
		conditions =
			list_concat(conditions, lfirst_node(EquivalenceClass, cell)->ec_sources);
	foreach(cell, conditions)
		if (lfirst(cell) != search->condition &&
			uses_input((Node *) lfirst_node(RestrictInfo, cell)->clause, inputs))
			return true;
	return false;
}

/* The limits are those that the server sets for its own index conditions. */
static List *
find_searches(PlannerInfo *root, RelOptInfo *rel, RestrictInfo *condition, bool of_join,
			  List *searches)
{
	Search search = {.condition = condition};

	if (!xt_recognise_radius(condition, &search.call) ||
		!restriction_is_securely_promotable(condition, rel) ||
		(of_join && !join_clause_is_movable_to(condition, rel)) ||
		!is_fixed(root, rel, radius_of(&search)))
		return searches;
	search.outer = bms_difference(
		bms_union(condition->clause_relids, rel->lateral_relids), rel->relids);
	if (bms_is_empty(search.outer))
		search.outer = NULL;
	for (int i = 0; i < 2; i++)
	{
		Node *argument = list_nth(search.call.arguments, i);

		search.other = list_nth(search.call.arguments, 1 - i);
		if (!is_fixed(root, rel, search.other) || may_be_guarded(root, rel, &search))
			continue;
		search.operand = argument;
		search.in_degrees = false;
		if (search.call.comparison != XT_NOT_COMPARED)
			searches = add_searches(root, rel, search, searches);
		search.operand = xt_cast_geometry(argument);
		search.in_degrees = true;
		if (search.operand != NULL)
			searches = add_searches(root, rel, search, searches);
	}
	return searches;
}

/* As the server does, expect a probe for each row of the smallest outer table. */
static double
count_probes(const PlannerInfo *root, Relids outer)
{
	double probes = 0;

	for (int table = -1; (table = bms_next_member(outer, table)) >= 0;)
	{
		const RelOptInfo *rel =
			table < root->simple_rel_array_size ? root->simple_rel_array[table] : NULL;

		if (rel != NULL && rel->rows > 0 && (probes == 0 || rel->rows < probes))
			probes = rel->rows;
	}
	return Max(probes, 1);
}

/* The server would take an array to have ten windows, so the path is costed by one. */
static IndexPath *
make_index_path(PlannerInfo *root, RelOptInfo *rel, const Search *search, double probes)
{
	const ScalarArrayOpExpr *any = castNode(ScalarArrayOpExpr, search->derived->clause);
	RestrictInfo *single = xt_condition_with_share(search->derived, rel, search->share);
	IndexClause *clause = makeNode(IndexClause);
	IndexPath *path;
	int windows = 1;

	single->clause = make_opclause(any->opno, BOOLOID, false, linitial(any->args),
								   lsecond(any->args), InvalidOid, InvalidOid);
	clause->rinfo = search->condition;
	clause->indexquals = list_make1(single);
	clause->lossy = true;
	clause->indexcol = (AttrNumber) search->column;
	path = create_index_path(root, search->index, list_make1(clause), NIL, NIL, NIL,
							 ForwardScanDirection, false, search->outer, probes, false);
	clause->indexquals = list_make1(search->derived);
	if (search->in_degrees)
		windows =
			xt_postgis_takes_only_points(search->typmod) ? POINT_WINDOWS : SHAPE_WINDOWS;
	path->indextotalcost += windows * WINDOW_COST * cpu_operator_cost;
	return path;
}

static void
add_paths(PlannerInfo *root, RelOptInfo *rel, const Search *search)
{
	double probes = count_probes(root, search->outer);
	Path *scan = (Path *) make_index_path(root, rel, search, probes);

	add_path(rel,
			 (Path *) create_bitmap_heap_path(root, rel, scan, search->outer, probes, 0));
	if (rel->consider_parallel && search->outer == NULL)
		create_partial_bitmap_paths(root, rel, scan);
	if (xt_is_planned_index(search->index))
		xt_planning->searched =
			list_append_unique_oid(xt_planning->searched, search->call.funcid);
}

static void
plan_table(PlannerInfo *root, RelOptInfo *rel, const RangeTblEntry *entry)
{
	List *searches = NIL;
	List *guesses = NIL;
	ListCell *cell;

	if (xt_enable_outlines && !entry->inh && entry->tablesample == NULL &&
		rel->indexlist != NIL)
	{
		foreach(cell, rel->baserestrictinfo)
			searches = find_searches(root, rel, lfirst(cell), false, searches);
		foreach(cell, rel->joininfo)
			searches = find_searches(root, rel, lfirst(cell), true, searches);
	}

	/* A path is costed by its rows, so those must be estimated first. */
	foreach(cell, searches)
	{
		const Search *search = lfirst(cell);

		(void) get_baserel_parampathinfo(root, rel, search->outer);
		guesses = lappend(guesses,
						  xt_condition_with_share(search->condition, rel, search->share));
	}
	if (searches != NIL || xt_planning_with_index())
		xt_estimate_distances(root, rel, guesses);
	foreach(cell, searches)
		add_paths(root, rel, lfirst(cell));
}

static void
add_derived_searches(PlannerInfo *root, RelOptInfo *rel, Index number,
					 RangeTblEntry *entry)
{
	if (xt_planning != NULL && (entry->rtekind == RTE_RELATION || entry->inh) &&
		!IS_DUMMY_REL(rel))
		plan_table(root, rel, entry);

	/* Last, so that pg_hint_plan can remove the paths that a hint forbids. */
	if (next_hook != NULL)
		next_hook(root, rel, number, entry);
}

void
xt_derived_init(void)
{
	next_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = add_derived_searches;
}
