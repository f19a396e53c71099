/*
 * distances.c
 *	  Estimates for conditions such as ST_Distance(a, b) < r.
 *
 * The server takes any comparison of numbers to pass a third of the rows, and asks no
 * support function.  But it remembers the share in the condition.  So that is replaced
 * once a table has its paths, and what was worked out from it is worked out again.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

#include "planner/distances.h"
#include "planner/estimates.h"

/* What PostGIS assumes for a join by ST_DWithin that it knows nothing about. */
#define DEFAULT_JOIN_SHARE 0.001

/* An extension's operator is no comparison of numbers, and need not be looked up. */
bool
xt_recognise_radius(const RestrictInfo *condition, XtCall *call)
{
	const Node *clause = (const Node *) condition->clause;

	return !condition->pseudoconstant &&
		   !(is_opclause(clause) &&
			 ((const OpExpr *) clause)->opno >= FirstNormalObjectId) &&
		   xt_recognise_call(clause, call) && xt_box_rule(call) == XT_BOXES_NEAR;
}

static bool
is_distance(const RestrictInfo *condition, XtCall *call)
{
	return xt_recognise_radius(condition, call) && call->comparison != XT_NOT_COMPARED;
}

static Selectivity
guess_for(const RestrictInfo *condition, const List *guesses)
{
	const ListCell *cell;

	foreach(cell, guesses)
		if (lfirst_node(RestrictInfo, cell)->clause == condition->clause)
			return lfirst_node(RestrictInfo, cell)->norm_selec;
	return -1;
}

/* The share of a table's rows that pass for one row of any other; negative if unknown. */
static Selectivity
share_of_rows(PlannerInfo *root, const RestrictInfo *condition, const List *guesses)
{
	Selectivity share;
	XtCall call;

	if (!is_distance(condition, &call))
		return -1;
	share = xt_estimate_call(root, &call, JOIN_INNER, NULL);
	return share >= 0 ? share : guess_for(condition, guesses);
}

/* The semi or anti join that has a condition, if any. */
static const SpecialJoinInfo *
find_semi_join(const PlannerInfo *root, const RestrictInfo *condition)
{
	const ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *join = lfirst(cell);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_overlap(condition->clause_relids, join->syn_lefthand) &&
			bms_overlap(condition->clause_relids, join->syn_righthand))
			return join;
	}
	return NULL;
}

static void
estimate_join(PlannerInfo *root, RestrictInfo *condition, const List *guesses)
{
	const SpecialJoinInfo *join;
	Selectivity share;
	XtCall call;

	if (!is_distance(condition, &call))
		return;
	share = xt_estimate_call(root, &call, JOIN_INNER, NULL);
	if (share < 0 && guess_for(condition, guesses) < 0)
		return;
	condition->norm_selec = share >= 0 ? share : DEFAULT_JOIN_SHARE;
	join = find_semi_join(root, condition);
	condition->outer_selec = join != NULL
								 ? xt_estimate_call(root, &call, join->jointype, join)
								 : condition->norm_selec;
}

/* The rows of a parent are the sum of its children's. */
static void
set_rows(PlannerInfo *root, RelOptInfo *rel, double rows)
{
	double more = rows - rel->rows;

	rel->rows = rows;
	while (rel->reloptkind == RELOPT_OTHER_MEMBER_REL)
	{
		rel = find_base_rel(root, (int) root->append_rel_array[rel->relid]->parent_relid);
		rel->rows = clamp_row_est(rel->rows + more);
	}
}

static void
estimate_probe(PlannerInfo *root, RelOptInfo *rel, ParamPathInfo *probe,
			   const List *guesses, bool has_changed)
{
	List *conditions = list_copy(probe->ppi_clauses);
	ListCell *cell;

	foreach(cell, conditions)
	{
		Selectivity share = share_of_rows(root, lfirst(cell), guesses);

		if (share >= 0)
			lfirst(cell) = xt_condition_with_share(lfirst(cell), rel, share);
		has_changed |= share >= 0;
	}
	if (has_changed)
		probe->ppi_rows = get_parameterized_baserel_size(root, rel, conditions);
}

static void
correct_paths(const List *paths, double factor)
{
	const ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		path->rows = path->param_info != NULL ? path->param_info->ppi_rows
											  : clamp_row_est(path->rows * factor);
	}
}

static bool
has_distance(const List *conditions)
{
	const ListCell *cell;
	XtCall call;

	foreach(cell, conditions)
		if (is_distance(lfirst(cell), &call))
			return true;
	return false;
}

void
xt_estimate_distances(PlannerInfo *root, RelOptInfo *rel, const List *guesses)
{
	double before = rel->rows;
	bool has_changed = false;
	ListCell *cell;

	if (!has_distance(rel->baserestrictinfo) && !has_distance(rel->joininfo))
		return;
	foreach(cell, rel->joininfo)
		estimate_join(root, lfirst(cell), guesses);

	/* The paths of a parent are made of its children's, which have been corrected. */
	if (root->simple_rte_array[rel->relid]->inh)
		return;
	foreach(cell, rel->baserestrictinfo)
	{
		Selectivity share = share_of_rows(root, lfirst(cell), guesses);

		if (share >= 0)
			lfirst_node(RestrictInfo, cell)->norm_selec = share;
		has_changed |= share >= 0;
	}
	if (has_changed)
		set_rows(root, rel,
				 clamp_row_est(rel->tuples *
							   clauselist_selectivity(root, rel->baserestrictinfo, 0,
													  JOIN_INNER, NULL)));
	foreach(cell, rel->ppilist)
		estimate_probe(root, rel, lfirst(cell), guesses, has_changed);
	correct_paths(rel->pathlist, rel->rows / before);
	correct_paths(rel->partial_pathlist, rel->rows / before);
}
