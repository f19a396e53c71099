/*
 * conflict.c
 *	  Foreseeing the error that GEOS before 3.13 can raise for valid figures.
 */
#include "outline/conflict.h"

#include "outline/contact.h"
#include "outline/validity.h"

XT_INLINE bool
is_polygons(const XtOperand *operand)
{
	return operand->figure->kind == XT_FIGURE_POLYGONS;
}

static bool
node_may_conflict(XtPair *pair, const XtOperand *owner, const XtOperand *other,
				  XtVertex node)
{
	XtStar star;

	if (!xt_star_gather(&star, other->figure, node, pair->margin, &pair->effort))
		return true;
	if (star.ngrazing == 0)
		return false;
	if (is_polygons(other) && star.ngrazing + star.nspokes > 1)
		return true;
	return is_polygons(owner) &&
		   (!xt_star_gather(&star, owner->figure, node, pair->margin, &pair->effort) ||
			star.ngrazing > 0);
}

static bool
ends_may_conflict(XtPair *pair, const XtOperand *owner, const XtOperand *other)
{
	XtBounds reach = xt_bounds_widen(other->survey.bounds, pair->margin);

	pair->effort -= (XtEffort) XT_EFFORT_STEP * owner->survey.npaths;
	for (XtPathCursor cursor = xt_cursor_begin(owner); xt_cursor_next(&cursor);)
	{
		const XtPath *path = &cursor.reader.path;

		for (uint32_t end = 0; end < (is_polygons(owner) ? 1 : 2); end++)
		{
			XtVertex node = xt_path_vertex(path, end * path->nedges);

			if (xt_bounds_meet(reach, (XtBounds) {node, node}) &&
				node_may_conflict(pair, owner, other, node))
				return true;
		}
	}
	return false;
}

static bool
meet_clearly(void *context, const XtEdge *a, const XtEdge *b)
{
	const XtPair *pair = context;

	return xt_contact(a, b, pair->margin) != XT_CONTACT_UNSURE;
}

static bool
has_near_miss(XtPair *pair)
{
	return !xt_search_pairs(&pair->a, &pair->b, pair->margin, &pair->effort, meet_clearly,
							pair);
}

/* Could it have nodes other than the ends of its paths, as far as is known yet? */
XT_INLINE bool
rings_may_touch(const XtOperand *operand)
{
	return is_polygons(operand) && operand->survey.npaths > 1 &&
		   xt_known_validity(operand) != XT_VALIDITY_APART;
}

static bool
rings_are_apart(XtOperand *operand)
{
	return !rings_may_touch(operand) || xt_validity(operand) == XT_VALIDITY_APART;
}

bool
xt_pair_may_conflict(XtPair *pair)
{
	/* A small figure's near misses are quicker to find than whether rings touch. */
	bool small = pair->a.figure->outline == NULL || pair->b.figure->outline == NULL;

	if (!is_polygons(&pair->a) && !is_polygons(&pair->b))
		return false;
	if (rings_may_touch(&pair->a) || rings_may_touch(&pair->b))
	{
		if (small && !has_near_miss(pair))
			return false;
		if (!rings_are_apart(&pair->a) || !rings_are_apart(&pair->b))
			return small || has_near_miss(pair);
	}
	return ends_may_conflict(pair, &pair->a, &pair->b) ||
		   ends_may_conflict(pair, &pair->b, &pair->a);
}
