/*
 * relation.h
 *	  What has been found of the matrix of two figures, and how far it can be trusted.
 *
 * PostGIS leaves the matrix to GEOS, which has several algorithms: prepared and not,
 * for rectangles, and before and since 3.13.  A fact counts only where all of them
 * find it, so each fact has a grade.  A test ends as soon as the facts that count
 * answer its question.  That a fact does not hold is known only at the very end.
 */
#ifndef XT_RELATION_H
#define XT_RELATION_H

#include "outline/matrix.h"
#include "outline/pair.h"

typedef enum XtGrade
{
	XT_CERTAIN,
	XT_IF_VALID,    /* it rests on which side of an edge is inside */
	XT_IF_COMPLETE, /* that, and on nothing being in doubt anywhere */
	XT_DISPUTED,    /* it is true, but some GEOS misses it */
	XT_GRADES
} XtGrade;

typedef struct XtRelation
{
	XtPair pair;
	XtQuestion question;
	XtFacts possible; /* by the dimensions of the figures */
	XtFacts found[XT_GRADES];
	bool contact; /* the figures share a vertex, or their edges cross */
	bool doubt;   /* something is too close to call, so the facts are not complete */
	bool clear;   /* it is known that no edge nearly misses one of the other figure */
	XtVerdict verdict;
} XtRelation;

/* Look whether the facts now answer the question.  False if they do. */
extern bool xt_relation_review(XtRelation *relation);

/* Add facts.  False if the question is then answered. */
XT_INLINE bool
xt_relation_add(XtRelation *relation, XtGrade grade, XtFacts facts)
{
	if ((facts & ~relation->found[grade]) == 0)
		return true;
	relation->found[grade] |= facts;
	return grade > XT_IF_VALID || xt_relation_review(relation);
}

/* Facts that have an operand's regions for their rows, in the order of the relation. */
XT_INLINE XtFacts
xt_facts_of(const XtRelation *relation, const XtOperand *operand, XtFacts facts)
{
	return operand == &relation->pair.a ? facts : xt_facts_transpose(facts);
}

/* The region that the edges of lines or polygons belong to. */
XT_INLINE XtRegion
xt_region_of_edges(const XtOperand *operand)
{
	return operand->figure->kind == XT_FIGURE_POLYGONS ? XT_BOUNDARY : XT_INTERIOR;
}

/* The region of a vertex.  A line's boundary is where an odd number of its edges end. */
XT_INLINE XtRegion
xt_region_of_vertex(const XtOperand *operand, uint32_t nspokes)
{
	return nspokes % 2 == 1 ? XT_BOUNDARY : xt_region_of_edges(operand);
}

/*
 * What follows if a piece of an operand's edge lies off the other's edges, in a region
 * of the other.  Beside an edge of polygons lie their interior and their exterior.
 */
XT_INLINE XtFacts
xt_facts_of_piece(const XtRelation *relation, const XtOperand *operand, XtRegion region)
{
	XtFacts facts = XT_CELL(XT_INTERIOR, region, 1);

	if (operand->figure->kind == XT_FIGURE_POLYGONS)
		facts = XT_CELL(XT_INTERIOR, region, 2) | XT_CELL(XT_BOUNDARY, region, 1) |
				XT_CELL(XT_EXTERIOR, region, 2);
	return xt_facts_of(relation, operand, facts);
}

/* Add the facts of all places where edges meet.  False if the question is answered. */
extern bool xt_relation_add_meetings(XtRelation *relation);

/*
 * Add the facts of where the paths of one operand begin and end.  If the region is not
 * unsure, they all lie in that region of the other.  False if the question is answered.
 */
extern bool xt_relation_add_ends(XtRelation *relation, const XtOperand *operand,
								 XtRegion region);

/* Answer a question about two figures that are points, lines or polygons. */
extern XtVerdict xt_relate(const XtFigure *a, const XtFigure *b, XtQuestion question);

#endif
