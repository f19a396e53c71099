/*
 * side.c
 *	  The tables and the xtree indexes behind one argument of a spatial condition.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "access/cost.h"
#include "keys/symbols.h"
#include "planner/rights.h"
#include "planner/side.h"

Node *
xt_cast_geometry(Node *expression)
{
	const FuncExpr *call = (const FuncExpr *) expression;
	const XtSymbol *symbol;

	if (!IsA(expression, FuncExpr) || list_length(call->args) != 1)
		return NULL;
	symbol = xt_postgis_symbol(call->funcid);
	return symbol != NULL && symbol->strict &&
				   strcmp(NameStr(symbol->name), "geography_from_geometry") == 0
			   ? linitial(call->args)
			   : NULL;
}

int32
xt_declared_typmod(Node *expression)
{
	int32 typmod;

	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	typmod = exprTypmod(expression);
	(void) getBaseTypeAndTypmod(exprType(expression), &typmod);
	return typmod;
}

/* A whole index is better than a partial one, and few columns are better than many. */
static bool
is_better(const IndexOptInfo *index, const IndexOptInfo *other)
{
	if ((index->indpred == NIL) != (other->indpred == NIL))
		return index->indpred == NIL;
	return index->nkeycolumns < other->nkeycolumns;
}

static void
find_index(XtMember *member, Node *expression)
{
	ListCell *cell;

	foreach(cell, member->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!xt_is_planned_index(index) || (index->indpred != NIL && !index->predOK) ||
			(member->index != NULL && !is_better(index, member->index)))
			continue;
		for (int column = 0; column < index->nkeycolumns; column++)
			if (match_index_to_operand(expression, column, index))
			{
				member->index = index;
				member->column = column;
			}
	}
}

static void
add_member(XtSide *side, RelOptInfo *rel, Oid table, Node *expression)
{
	XtMember *member = palloc(sizeof(XtMember));

	*member = (XtMember) {.rel = rel, .table = table};
	find_index(member, expression);
	if (member->index == NULL && xt_cast_geometry(expression) != NULL)
	{
		expression = xt_cast_geometry(expression);
		member->in_degrees = true;
		find_index(member, expression);
	}
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	if (IsA(expression, Var))
		member->attribute = Max(((Var *) expression)->varattno, 0);
	member->type = exprType(expression);
	member->typmod = xt_declared_typmod(expression);
	side->members = lappend(side->members, member);
	side->tuples += rel->tuples;
	if (member->index != NULL)
		side->indexed_tuples += rel->tuples;
}

/* A child of a table needs no right of its own, but a branch of UNION ALL does. */
static bool
add_members(PlannerInfo *root, int table, Node *expression, bool allowed, XtSide *side)
{
	RelOptInfo *rel = root->simple_rel_array[table];
	const RangeTblEntry *entry = root->simple_rte_array[table];
	ListCell *cell;

	if (rel == NULL || IS_DUMMY_REL(rel))
		return true;
	if (entry->rtekind == RTE_RELATION && !allowed)
	{
		if (!xt_may_read_all(root, table))
			return false;
		allowed = true;
	}
	if (!entry->inh)
	{
		if (entry->rtekind == RTE_RELATION)
			add_member(side, rel, entry->relid, expression);
		return entry->rtekind == RTE_RELATION;
	}
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *child = lfirst(cell);

		if ((int) child->parent_relid == table &&
			!add_members(root, (int) child->child_relid,
						 adjust_appendrel_attrs(root, expression, 1, &child), allowed,
						 side))
			return false;
	}
	return true;
}

/* That an outer join can make a column NULL does not change where its values lie. */
static Node *
below_outer_joins(PlannerInfo *root, Node *expression)
{
#if PG_VERSION_NUM >= 160000
	if (!bms_is_empty(root->outer_join_rels))
		return remove_nulling_relids(expression, root->outer_join_rels, NULL);
#endif
	return expression;
}

static bool
find_table(PlannerInfo *root, Node *expression, int *table)
{
	return bms_get_singleton_member(pull_varnos(root, expression), table) && *table > 0 &&
		   *table < root->simple_rel_array_size;
}

bool
xt_find_side(PlannerInfo *root, Node *argument, XtSide *side)
{
	int table;

	*side = (XtSide) {0};
	argument = below_outer_joins(root, argument);
	return find_table(root, argument, &table) &&
		   add_members(root, table, argument, false, side) && side->members != NIL;
}

/* A column that the parent lacks becomes the whole row, which has no index. */
static Node *
to_parent(Node *node, void *context)
{
	const AppendRelInfo *child = context;
	Var *column;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, to_parent, context);
	column = (Var *) copyObject(node);
	if ((Index) column->varno == child->child_relid && column->varlevelsup == 0)
	{
		column->varno = (int) child->parent_relid;
		if (column->varattno > 0 && column->varattno <= child->num_child_cols)
			column->varattno = child->parent_colnos[column->varattno - 1];
	}
	return (Node *) column;
}

Node *
xt_in_terms_of_parent(PlannerInfo *root, Node *argument)
{
	int table;

	argument = below_outer_joins(root, argument);
	if (root->append_rel_array == NULL || !find_table(root, argument, &table))
		return argument;
	for (AppendRelInfo *child = root->append_rel_array[table];
		 child != NULL && OidIsValid(child->parent_reloid);
		 child = root->append_rel_array[child->parent_relid])
		argument = to_parent(argument, child);
	return argument;
}
