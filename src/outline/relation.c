/*
 * relation.c
 *	  Answering a question about the matrix of two figures.
 *
 * The places where edges meet cut each path into pieces.  A piece lies in one region
 * of the other figure, and that region shows at either of its ends.  So the meetings,
 * together with the ends of all paths, tell the whole matrix.
 */
#include "outline/relation.h"

#include <assert.h>

#include "outline/conflict.h"
#include "outline/validity.h"

static bool
both_are_valid(XtPair *pair)
{
	return xt_known_validity(&pair->b) != XT_VALIDITY_DOUBTFUL && xt_is_valid(&pair->a) &&
		   xt_is_valid(&pair->b);
}

bool
xt_relation_review(XtRelation *relation)
{
	XtFacts certain = relation->found[XT_CERTAIN];
	XtFacts if_valid = certain | relation->found[XT_IF_VALID];
	XtVerdict verdict = xt_answer(&relation->question, if_valid, relation->possible);

	assert((if_valid & ~relation->possible) == 0);
	if (verdict == XT_UNSURE ||
		(xt_answer(&relation->question, certain, relation->possible) == XT_UNSURE &&
		 !both_are_valid(&relation->pair)))
		return true;
	relation->verdict = verdict;
	return false;
}

/* The answer when nothing more is to be found. */
static XtVerdict
conclude(XtRelation *relation)
{
	const XtFacts *found = relation->found;
	XtFacts least = found[XT_CERTAIN] | found[XT_IF_VALID] | found[XT_IF_COMPLETE];
	XtFacts most = least | found[XT_DISPUTED];
	XtVerdict verdict = xt_answer(&relation->question, least, most);

	if (relation->doubt || relation->pair.effort < 0 || verdict == XT_UNSURE)
		return XT_UNSURE;

	/* Without contact, GEOS puts each ring in one region even if it is not valid. */
	if (!relation->contact &&
		xt_answer(&relation->question, found[XT_CERTAIN], most) == verdict)
		return verdict;
	return both_are_valid(&relation->pair) ? verdict : XT_UNSURE;
}

/* The region of polygons that holds all of a figure amid them, clear of their edges. */
XT_INLINE XtRegion
region_round(XtPair *pair, const XtOperand *outer, const XtOperand *inner)
{
	static const XtRegion regions[] = {
		[XT_NO] = XT_EXTERIOR, [XT_YES] = XT_INTERIOR, [XT_UNSURE] = XT_REGION_UNSURE};

	if (outer->figure->kind != XT_FIGURE_POLYGONS ||
		!xt_bounds_cover(outer->survey.bounds,
						 xt_bounds_widen(inner->survey.bounds, pair->margin)))
		return XT_REGION_UNSURE;
	return regions[xt_pair_holds_bounds(pair, outer, inner)];
}

/* For two figures with edges.  False if the question is answered. */
static bool
relate_edges(XtRelation *relation)
{
	XtPair *pair = &relation->pair;
	XtRegion of_a = region_round(pair, &pair->b, &pair->a);
	XtRegion of_b = region_round(pair, &pair->a, &pair->b);

	if (of_a == XT_REGION_UNSURE && of_b == XT_REGION_UNSURE &&
		!xt_relation_add_meetings(relation))
		return false;
	relation->clear = !relation->doubt;
	if (of_a != XT_REGION_UNSURE)
		of_b = XT_EXTERIOR;
	else if (of_b != XT_REGION_UNSURE)
		of_a = XT_EXTERIOR;
	else if (!relation->contact && !relation->doubt)
	{
		/* Lines hold nothing. */
		if (pair->b.figure->kind == XT_FIGURE_LINES)
			of_a = XT_EXTERIOR;
		if (pair->a.figure->kind == XT_FIGURE_LINES)
			of_b = XT_EXTERIOR;
	}
	return xt_relation_add_ends(relation, &pair->a, of_a) &&
		   xt_relation_add_ends(relation, &pair->b, of_b);
}

/* For points and any other figure, whose edges no points can cover. */
static bool
relate_points(XtRelation *relation, const XtOperand *points, const XtOperand *other)
{
	XtFigureKind kind = other->figure->kind;

	return xt_relation_add_ends(relation, points, XT_REGION_UNSURE) &&
		   (kind != XT_FIGURE_LINES ||
			xt_relation_add(relation, XT_CERTAIN,
							xt_facts_of_piece(relation, other, XT_EXTERIOR))) &&
		   xt_relation_add_ends(relation, other,
								kind == XT_FIGURE_POLYGONS ? XT_EXTERIOR
														   : XT_REGION_UNSURE);
}

/* False if the question is answered. */
static bool
gather_facts(XtRelation *relation, int first, int second)
{
	XtPair *pair = &relation->pair;

	/* The dimensions alone may answer. */
	relation->verdict =
		xt_answer(&relation->question, relation->found[XT_CERTAIN], relation->possible);
	if (relation->verdict != XT_UNSURE)
		return false;
	if (first == 0)
		return relate_points(relation, &pair->a, &pair->b);
	if (second == 0)
		return relate_points(relation, &pair->b, &pair->a);
	if (!relate_edges(relation))
		return false;

	/* No lines can cover the interior of polygons. */
	return first == second ||
		   xt_relation_add(relation, XT_IF_VALID,
						   first > second ? XT_CELL(XT_INTERIOR, XT_EXTERIOR, 2)
										  : XT_CELL(XT_EXTERIOR, XT_INTERIOR, 2));
}

XtVerdict
xt_relate(const XtFigure *a, const XtFigure *b, XtQuestion question)
{
	int first = xt_dimension(a->kind);
	int second = xt_dimension(b->kind);
	XtRelation relation;

	assert(a->kind != XT_FIGURE_OTHER && b->kind != XT_FIGURE_OTHER);
	if (!xt_pair_begin(&relation.pair, a, b))
		return XT_UNSURE;
	relation.question = question;
	relation.possible = xt_facts_possible(first, second);
	memset(relation.found, 0, sizeof(relation.found));
	relation.found[XT_CERTAIN] = XT_CELL(XT_EXTERIOR, XT_EXTERIOR, 2);
	relation.contact = false;
	relation.doubt = false;
	relation.clear = first == 0 || second == 0;
	if (gather_facts(&relation, first, second))
		relation.verdict = conclude(&relation);

	/* For ST_Intersects, GEOS raises no error once PostGIS has prepared an argument. */
	if ((question.any & XT_MEETING) && question.none == 0)
		return relation.verdict;
	if (relation.verdict == XT_UNSURE ||
		(!relation.clear && xt_pair_may_conflict(&relation.pair)))
		return XT_UNSURE;
	return relation.verdict;
}
