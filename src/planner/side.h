/*
 * side.h
 *	  The tables and the xtree indexes behind one argument of a spatial condition.
 */
#ifndef XT_SIDE_H
#define XT_SIDE_H

#include "nodes/pathnodes.h"

/* A table or a partition. */
typedef struct XtMember
{
	RelOptInfo *rel;
	Oid table;
	AttrNumber attribute; /* the column that has the values; 0 for an expression */
	Oid type;             /* of the values */
	int32 typmod;
	IndexOptInfo *index; /* on the values, or NULL */
	int column;          /* of the index */
	bool
		in_degrees; /* the values are geometries, which the argument casts to geography */
} XtMember;

typedef struct XtSide
{
	List *members; /* of XtMember; only those that the query reads */
	double tuples;
	double indexed_tuples; /* in members that have an index */
} XtSide;

/* False unless an expression is of one table, all of which the query may read. */
extern bool xt_find_side(PlannerInfo *root, Node *argument, XtSide *side);

/* Whether enough of a side is indexed to stand for all of it. */
static inline bool
xt_side_is_indexed(const XtSide *side)
{
	return side->indexed_tuples > side->tuples / 2;
}

/* An expression of a partition or a child, as one of the table that the query names. */
extern Node *xt_in_terms_of_parent(PlannerInfo *root, Node *argument);

/* The geometry that an expression casts to geography; NULL for any other expression. */
extern Node *xt_cast_geometry(Node *expression);

/* The type modifier that all values of an expression obey, through any domain; or -1. */
extern int32 xt_declared_typmod(Node *expression);

#endif
