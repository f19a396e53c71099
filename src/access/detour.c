/*
 * detour.c
 *	  The leaves that a search of an index on several columns reads in vain.
 *
 * The tree is cut along all its axes.  A search for one moment in an index on place
 * and time reads the leaves of every place, however few rows match.  How many that is
 * depends on the data, so the tree is surveyed for each column.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "optimizer/optimizer.h"

#include "access/detour.h"
#include "index/reader.h"
#include "tree/survey.h"

/* A survey holds until the number of leaves has changed by this share. */
#define SURVEY_TOLERANCE 0.125

/* Without a base, or with a damaged one, assume that all axes are cut equally often. */
static void
survey(Relation rel, XtIndex *index, double leaves)
{
	const XtLayout *layout = &index->layout;
	XtReader *reader = xt_index_state(rel, index).base.leaves > 0
						   ? xt_reader_try_open(rel, index, XT_SCOPE_BASE)
						   : NULL;
	const XtTree *tree = reader != NULL ? &reader->base[XT_ROOT_BOXED] : NULL;

	for (int i = 0; i < layout->nkeys; i++)
	{
		const XtKey *key = &layout->keys[i];

		if (tree == NULL || tree->root.id == XT_NO_NODE ||
			xt_tree_survey(tree, key->first_axis, key->column.naxes,
						   &index->straddling[i]) != XT_OK)
			index->straddling[i] =
				pow(leaves, -(double) key->column.naxes / layout->naxes);
	}
	index->surveyed_leaves = leaves;
	if (reader != NULL)
		xt_reader_close(reader);
}

/* The share of the rows that pass a path's conditions on one column; -1 without any. */
static double
column_selectivity(PlannerInfo *root, const IndexPath *path, int column)
{
	List *conditions = NIL;
	ListCell *cell;
	double selectivity;

	foreach(cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);

		if (clause->indexcol == column)
			conditions = list_concat(conditions, clause->indexquals);
	}
	if (conditions == NIL)
		return -1;
	selectivity = clauselist_selectivity(
		root, conditions, (int) path->indexinfo->rel->relid, JOIN_INNER, NULL);
	return isnan(selectivity) ? 0 : selectivity;
}

/* The columns are taken to be independent, as the planner takes their conditions. */
static XtDetour
estimate(PlannerInfo *root, const IndexPath *path, const double *straddling,
		 double leaves)
{
	XtDetour detour = {0};
	double matching = leaves;
	double read = leaves;
	double least = leaves;

	for (int column = 0; column < path->indexinfo->nkeycolumns; column++)
	{
		double selectivity = column_selectivity(root, path, column);

		if (selectivity >= 0)
		{
			matching *= selectivity;
			read *= Min(selectivity + straddling[column], 1);
		}
		if (selectivity >= 0 || list_member_int(path->indexorderbycols, column))
			least *= straddling[column];
		else
			detour.spares_column = true;
	}
	detour.first = Max(least - 1, 0);
	detour.leaves = Max(read - matching - 1, detour.first);
	detour.share = detour.leaves / leaves;
	detour.yield = (matching + 1) / (matching + 1 + detour.leaves);
	return detour;
}

XtDetour
xt_estimate_detour(PlannerInfo *root, const IndexPath *path)
{
	const IndexOptInfo *info = path->indexinfo;
	XtDetour detour = {.yield = 1};
	XtIndex *index;
	Relation rel;

	if (info->nkeycolumns == 1 || info->hypothetical ||
		(path->indexclauses == NIL && path->indexorderbys == NIL))
		return detour;
	rel = index_open(info->indexoid, NoLock);
	index = xt_index_find(rel);
	if (index != NULL && index->layout.settled)
	{
		XtState state = xt_index_state(rel, index);
		double leaves =
			Max(state.base.leaves + xt_unmerged(&state) / XT_LEAF_CAPACITY, 1);

		if (fabs(leaves - index->surveyed_leaves) > leaves * SURVEY_TOLERANCE)
			survey(rel, index, leaves);
		detour = estimate(root, path, index->straddling, leaves);
	}
	index_close(rel, NoLock);
	return detour;
}
