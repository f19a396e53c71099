/*
 * exact.c
 *	  The oracle for outlines: geometry in integers, one edge at a time.
 */
#include "support/exact.h"

typedef __int128 Wide;

bool
truth_allows(Truth truth, unsigned verdicts)
{
	static const unsigned allowed[NTRUTHS] = {
		[TRUTH_NO] = ONLY(XT_NO),
		[TRUTH_YES] = ONLY(XT_YES),
		[TRUTH_MAYBE_NO] = ONLY(XT_NO) | ONLY(XT_UNSURE),
		[TRUTH_MAYBE_YES] = ONLY(XT_YES) | ONLY(XT_UNSURE),
		[TRUTH_DISPUTED] = ONLY(XT_UNSURE)};

	return (verdicts & ~allowed[truth]) == 0;
}

static int
sign(Wide value)
{
	return (value > 0) - (value < 0);
}

static Wide
cross(Dot from, Dot a, Dot b)
{
	return (Wide) (a.x - from.x) * (b.y - from.y) -
		   (Wide) (a.y - from.y) * (b.x - from.x);
}

static Wide
inner(Dot from, Dot a, Dot b)
{
	return (Wide) (a.x - from.x) * (b.x - from.x) +
		   (Wide) (a.y - from.y) * (b.y - from.y);
}

static bool
on_edge(Dot a, Dot b, Dot dot)
{
	return cross(a, b, dot) == 0 && inner(dot, a, b) <= 0;
}

static bool
on_stroke(const Stroke *stroke, Dot dot)
{
	for (uint32_t i = 1; i < stroke->ndots; i++)
		if (on_edge(stroke->dots[i - 1], stroke->dots[i], dot))
			return true;
	return false;
}

bool
exact_is_vertex(const Drawing *drawing, Dot dot)
{
	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		for (uint32_t i = 0; i < drawing->strokes[s].ndots; i++)
			if (drawing->strokes[s].dots[i].x == dot.x &&
				drawing->strokes[s].dots[i].y == dot.y)
				return true;
	return false;
}

/* Along a ray upwards, which the code under test does not use. */
static int
winding(const Stroke *ring, Dot dot)
{
	int turns = 0;

	for (uint32_t i = 1; i < ring->ndots; i++)
	{
		Dot a = ring->dots[i - 1];
		Dot b = ring->dots[i];

		turns += a.x >= dot.x && b.x < dot.x && cross(a, b, dot) > 0;
		turns -= a.x < dot.x && b.x >= dot.x && cross(a, b, dot) < 0;
	}
	return turns;
}

Truth
exact_inside(const Drawing *polygons, Dot dot)
{
	int parts = 0;    /* that hold the dot, by winding numbers */
	bool odd = false; /* by crossings of all rings */
	bool plain = true;
	bool in_part = false;

	for (uint32_t s = 0; s < polygons->nstrokes; s++)
	{
		const Stroke *ring = &polygons->strokes[s];
		int turns = winding(ring, dot);

		if (on_stroke(ring, dot))
			return TRUTH_DISPUTED;
		odd ^= turns % 2 != 0;
		plain &= turns >= -1 && turns <= 1 && (!ring->hole || turns == 0 || in_part);
		parts += ring->hole ? 0 : in_part;
		in_part = ring->hole ? in_part && turns == 0 : turns != 0;
	}
	parts += in_part;
	if (odd != (parts > 0))
		return TRUTH_DISPUTED;
	if (!plain || parts > 1)
		return odd ? TRUTH_MAYBE_YES : TRUTH_MAYBE_NO;
	return odd ? TRUTH_YES : TRUTH_NO;
}

/* The sign of the dot's distance from a stroke, less the given distance. */
static int
compare_distance(const Stroke *stroke, Dot dot, int64_t distance)
{
	Wide square = (Wide) distance * distance;
	int least = 1;

	for (uint32_t i = 0; i < stroke->ndots; i++)
	{
		Dot a = stroke->dots[i > 0 ? i - 1 : 0];
		Dot b = stroke->dots[i];
		int order = sign(inner(dot, b, b) - square);

		if (inner(a, b, dot) > 0 && inner(b, a, dot) > 0)
			order = sign(cross(a, b, dot) * cross(a, b, dot) - square * inner(a, b, b));
		least = order < least ? order : least;
	}
	return least;
}

/* As compare_distance(), for the part that begins at a stroke. */
static int
compare_part(const Drawing *drawing, uint32_t first, Dot dot, int64_t distance)
{
	const Stroke *shell = &drawing->strokes[first];

	if (drawing->type != XT_GS_POLYGON ||
		(winding(shell, dot) == 0 && !on_stroke(shell, dot)))
		return compare_distance(shell, dot, distance);
	for (uint32_t s = first + 1; s < drawing->nstrokes && drawing->strokes[s].hole; s++)
		if (winding(&drawing->strokes[s], dot) != 0 ||
			on_stroke(&drawing->strokes[s], dot))
			return compare_distance(&drawing->strokes[s], dot, distance);
	return distance == 0 && on_stroke(shell, dot) ? 0 : -1;
}

Truth
exact_within_distance(const Drawing *drawing, Dot dot, int64_t distance)
{
	bool clear =
		drawing->type != XT_GS_POLYGON || exact_inside(drawing, dot) <= TRUTH_YES;
	int holes = 0;
	int nearest = 1; /* of all strokes */
	int least = 1;   /* of those that PostGIS measures */

	for (uint32_t s = 0; s < drawing->nstrokes; s++)
	{
		const Stroke *stroke = &drawing->strokes[s];
		int order = compare_distance(stroke, dot, distance);

		nearest = order < nearest ? order : nearest;
		holes += stroke->hole && winding(stroke, dot) != 0;
		order = stroke->hole ? 1 : compare_part(drawing, s, dot, distance);
		least = order < least ? order : least;
	}
	if (least == 0)
		return drawing->type == XT_GS_POINT && distance == 0 ? TRUTH_YES : TRUTH_DISPUTED;
	if (least < 0)
		return clear && holes < 2 ? TRUTH_YES : TRUTH_MAYBE_YES;
	return clear && nearest > 0 ? TRUTH_NO : TRUTH_MAYBE_NO;
}

static Truth
edge_contact(Dot a, Dot b, Dot c, Dot d)
{
	if (inner(a, c, c) == 0 || inner(a, d, d) == 0 || inner(b, c, c) == 0 ||
		inner(b, d, d) == 0)
		return TRUTH_YES;
	if (sign(cross(a, b, c)) * sign(cross(a, b, d)) < 0 &&
		sign(cross(c, d, a)) * sign(cross(c, d, b)) < 0)
		return TRUTH_YES;
	if (on_edge(a, b, c) || on_edge(a, b, d) || on_edge(c, d, a) || on_edge(c, d, b))
		return TRUTH_MAYBE_YES;
	return TRUTH_NO;
}

Truth
exact_contact(const Drawing *a, const Drawing *b)
{
	Truth truth = TRUTH_NO;

	for (uint32_t pair = 0; pair < a->nstrokes * b->nstrokes; pair++)
	{
		const Stroke *first = &a->strokes[pair % a->nstrokes];
		const Stroke *second = &b->strokes[pair / a->nstrokes];

		for (uint32_t i = 1; i < first->ndots; i++)
			for (uint32_t j = 1; j < second->ndots; j++)
			{
				Truth contact = edge_contact(first->dots[i - 1], first->dots[i],
											 second->dots[j - 1], second->dots[j]);

				if (contact == TRUTH_YES)
					return TRUTH_YES;
				truth = contact != TRUTH_NO ? contact : truth;
			}
	}
	return truth;
}
