/*
 * searched.c
 *	  Which of a path's conditions narrow its search.
 *
 * An operator class cannot leave out an operator for some columns only, such as <
 * for text that does not sort by bytes.  A scan by such a condition returns every
 * row for a recheck, and must be costed so.
 */
#include "postgres.h"

#include "access/genam.h"
#include "utils/lsyscache.h"

#include "access/searched.h"
#include "index/index.h"

/* The operator of an index condition, or InvalidOid for a test for NULL. */
static Oid
operator_of(const Expr *condition)
{
	if (IsA(condition, OpExpr))
		return ((const OpExpr *) condition)->opno;
	if (IsA(condition, ScalarArrayOpExpr))
		return ((const ScalarArrayOpExpr *) condition)->opno;
	return InvalidOid;
}

static bool
is_searched(const IndexClause *clause, const XtColumn *column, Oid family)
{
	const ListCell *cell;

	if (column->unsearched == 0)
		return true;
	foreach(cell, clause->indexquals)
	{
		Oid operator= operator_of(lfirst_node(RestrictInfo, cell)->clause);

		if (!OidIsValid(operator) ||
			xt_is_searched(column, get_op_opfamily_strategy(operator, family)))
			return true;
	}
	return false;
}

IndexPath *
xt_searched_path(IndexPath *path)
{
	const IndexOptInfo *info = path->indexinfo;
	List *searched = NIL;
	const XtIndex *index;
	IndexPath *copy;
	ListCell *cell;
	Relation rel;

	if (info->hypothetical)
		return path;
	rel = index_open(info->indexoid, NoLock);
	index = xt_index_find(rel);
	foreach(cell, path->indexclauses)
	{
		IndexClause *clause = lfirst(cell);
		int i = clause->indexcol;

		if (index == NULL ||
			is_searched(clause, &index->layout.keys[i].column, info->opfamily[i]))
			searched = lappend(searched, clause);
	}
	index_close(rel, NoLock);
	if (list_length(searched) == list_length(path->indexclauses))
		return path;
	copy = palloc(sizeof(IndexPath));
	*copy = *path;
	copy->indexclauses = searched;
	return copy;
}
