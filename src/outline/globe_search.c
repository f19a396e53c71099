/*
 * globe_search.c
 *	  Testing a point against the outline of a geography.
 */
#include <assert.h>

#include "outline/globe_layout.h"
#include "outline/globe_near.h"
#include "outline/globe_question.h"
#include "outline/globe_stab.h"

/* The nodes and leaves that one test may visit, in some tens of milliseconds. */
#define MAX_VISITS (1 << 17)

#define QUAD_LANES 4

typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t QuadMask __attribute__((vector_size(16)));

typedef struct FloatVector
{
	float x;
	float y;
	float z;
} FloatVector;

typedef struct Search
{
	const XtGlobeOutline *outline;
	const XtGlobeQuestion *question;
	XtVector point;
	int32_t visits_left;

	/* The leaves that the present descent keeps to. */
	uint32_t first_leaf;
	uint32_t last_leaf;

	/* What it looks for, and the same in floats. */
	XtNear near;
	XtStab stab;
	FloatVector normal;
	FloatVector onward;
	FloatVector backward;
	float margin;
} Search;

XT_INLINE FloatVector
to_floats(XtVector a)
{
	return (FloatVector) {(float) a.x, (float) a.y, (float) a.z};
}

XT_INLINE Quad
quad_at(const float *lanes, int first)
{
	return *(const Quad *) &lanes[first];
}

XT_INLINE Quad
dot_centres(const XtBallNode *node, int first, FloatVector a)
{
	return quad_at(node->x, first) * a.x + quad_at(node->y, first) * a.y +
		   quad_at(node->z, first) * a.z;
}

/* A bit for each lane, from the masks of a node's two halves. */
XT_INLINE uint32_t
lanes_of(QuadMask low, QuadMask high)
{
	QuadMask bits =
		(low & (QuadMask) {1, 2, 4, 8}) | (high & (QuadMask) {16, 32, 64, 128});

	return bits[0] | bits[1] | bits[2] | bits[3];
}

XT_INLINE QuadMask
quad_within(const XtBallNode *node, int first, FloatVector point, float reach)
{
	Quad x = quad_at(node->x, first) - point.x;
	Quad y = quad_at(node->y, first) - point.y;
	Quad z = quad_at(node->z, first) - point.z;
	Quad limit = quad_at(node->radius, first) + reach;

	return x * x + y * y + z * z <= limit * limit;
}

/* The balls that come within reach of a point. */
XT_INLINE uint32_t
lanes_within(const XtBallNode *node, XtVector point, double reach)
{
	return lanes_of(quad_within(node, 0, to_floats(point), (float) reach),
					quad_within(node, QUAD_LANES, to_floats(point), (float) reach));
}

/* The balls that may meet the stab, or the arc that is opposite to it on the globe. */
XT_INLINE QuadMask
quad_stabbed(const Search *search, const XtBallNode *node, int first)
{
	Quad radius = quad_at(node->radius, first) + search->margin;
	Quad aside = dot_centres(node, first, search->normal);
	Quad onward = dot_centres(node, first, search->onward);
	Quad backward = dot_centres(node, first, search->backward);

	return (aside <= radius) & (aside >= -radius) &
		   (((onward >= -radius) & (backward >= -radius)) |
			((onward <= radius) & (backward <= radius)));
}

/* The lanes of a node that hold some of the descent's leaves. */
XT_INLINE uint32_t
lanes_in_range(const Search *search, int level, uint32_t number)
{
	uint32_t base = number * XT_BALL_LANES;
	uint32_t first = search->first_leaf >> (level * XT_BALL_LANE_BITS);
	uint32_t last = search->last_leaf >> (level * XT_BALL_LANE_BITS);

	assert(last >= base && first < base + XT_BALL_LANES);
	return (2U << XT_MIN(last - base, XT_BALL_LANES - 1)) -
		   (1U << (XT_MAX(first, base) - base));
}

XT_INLINE uint32_t
take_lane(uint32_t *lanes)
{
	uint32_t lane = __builtin_ctz(*lanes);

	*lanes &= *lanes - 1;
	return lane;
}

XT_INLINE const XtBallNode *
node_at(const XtGlobeOutline *outline, int level, uint32_t number)
{
	return XT_GLOBE_SECTION(const XtBallNode, outline, level_offsets[level]) + number;
}

XT_INLINE XtGlobeLeaf
leaf_at(const XtGlobeOutline *outline, uint32_t number)
{
	return XT_GLOBE_SECTION(const XtGlobeLeaf, outline, leaves_offset)[number];
}

/* Set the leaves of a descent.  Returns the level of the lowest node with them all. */
XT_INLINE int
begin_descent(Search *search, uint32_t first_leaf, uint32_t last_leaf)
{
	search->first_leaf = first_leaf;
	search->last_leaf = last_leaf;
	return (31 - __builtin_clz((first_leaf ^ last_leaf) | 1)) / XT_BALL_LANE_BITS;
}

static void
descend_near(Search *search, int level, uint32_t number)
{
	const XtGlobeOutline *outline = search->outline;
	uint32_t lanes =
		lanes_in_range(search, level, number) &
		lanes_within(node_at(outline, level, number), search->point, search->near.reach);

	while (lanes != 0 && !search->near.found && --search->visits_left >= 0)
	{
		uint32_t item = number * XT_BALL_LANES + take_lane(&lanes);

		if (level > 0)
			descend_near(search, level - 1, item);
		else
			xt_near_edges(&search->near, &outline->vertices[leaf_at(outline, item).first],
						  leaf_at(outline, item).nedges);
	}
}

static XtVerdict
search_near(Search *search)
{
	const XtGlobeQuestion *question = search->question;

	xt_near_begin(&search->near, question->point, question->metres, question->spheroid);
	descend_near(search, begin_descent(search, 0, search->outline->nleaves - 1), 0);
	return search->visits_left < 0 ? XT_UNSURE : xt_near_verdict(&search->near);
}

static void
descend_stab(Search *search, int level, uint32_t number)
{
	const XtGlobeOutline *outline = search->outline;
	const XtBallNode *node = node_at(outline, level, number);
	uint32_t lanes =
		lanes_in_range(search, level, number) &
		lanes_of(quad_stabbed(search, node, 0), quad_stabbed(search, node, QUAD_LANES));

	while (lanes != 0 && !search->stab.doubt)
	{
		uint32_t item = number * XT_BALL_LANES + take_lane(&lanes);

		if (--search->visits_left < 0)
			search->stab.doubt = true;
		else if (level > 0)
			descend_stab(search, level - 1, item);
		else
			xt_stab_edges(&search->stab, &outline->vertices[leaf_at(outline, item).first],
						  leaf_at(outline, item).nedges, leaf_at(outline, item).hole);
	}
}

/* Stab a range of leaves.  The result is in search->stab. */
static void
stab_leaves(Search *search, const XtOutside *outside, bool polar, uint32_t first,
			uint32_t last)
{
	int level = begin_descent(search, first, last);

	xt_stab_begin(&search->stab, search->point, outside, polar);
	if (search->stab.doubt)
		return;
	search->normal = to_floats(search->stab.normal);
	search->onward = to_floats(search->stab.onward);
	search->backward = to_floats(search->stab.backward);
	search->margin = (float) search->stab.margin;
	descend_stab(search, level, first >> ((level + 1) * XT_BALL_LANE_BITS));
}

static XtVerdict
search_part(Search *search, uint32_t number)
{
	const XtGlobePart *part =
		XT_GLOBE_SECTION(const XtGlobePart, search->outline, parts_offset) + number;
	bool covers = search->question->covers;

	if (covers &&
		!xt_globe_box_holds(&part->bracket.outer, search->point, XT_VECTOR_ERROR))
		return XT_NO;
	stab_leaves(search, &part->outside, part->polar, part->first_leaf, part->last_leaf);
	return xt_stab_verdict(&search->stab, search->point, &part->bracket, covers);
}

/* The lanes of a node of parts that are in use. */
XT_INLINE uint32_t
lanes_of_parts(const XtGlobeOutline *outline, uint32_t first)
{
	return (1U << XT_MIN(outline->nparts - first, XT_BALL_LANES)) - 1;
}

/* Test the parts of a multipolygon whose balls hold the point. */
static XtVerdict
search_near_parts(Search *search)
{
	const XtGlobeOutline *outline = search->outline;
	const XtBallNode *node =
		XT_GLOBE_SECTION(const XtBallNode, outline, part_nodes_offset);
	XtVerdict verdict = XT_NO;

	for (uint32_t first = 0; first < outline->nparts; first += XT_BALL_LANES, node++)
	{
		uint32_t lanes =
			lanes_of_parts(outline, first) & lanes_within(node, search->point, 0);

		while (lanes != 0)
		{
			verdict =
				xt_globe_either(verdict, search_part(search, first + take_lane(&lanes)));
			if (verdict == XT_YES)
				return XT_YES;
		}
	}
	return verdict;
}

/* Do the stabs of all the other parts find the point outside? */
static bool
clears_far_parts(Search *search)
{
	const XtGlobeOutline *outline = search->outline;
	const XtBallNode *node =
		XT_GLOBE_SECTION(const XtBallNode, outline, part_nodes_offset);
	const XtFan *fans = XT_GLOBE_SECTION(const XtFan, outline, fans_offset);
	const uint32_t *words = XT_GLOBE_SECTION(const uint32_t, outline, words_offset);
	XtVector point = search->point;

	for (uint32_t first = 0; first < outline->nparts; first += XT_BALL_LANES, node++)
	{
		uint32_t lanes = lanes_of_parts(outline, first) & ~lanes_within(node, point, 0);
		uint32_t opposite = lanes_within(node, xt_times(point, -1), 0);

		while (lanes != 0)
		{
			uint32_t lane = take_lane(&lanes);

			if (((opposite >> lane & 1) ||
				 !xt_fan_clears(&fans[first + lane], words, point)) &&
				search_part(search, first + lane) != XT_NO)
				return false;
		}
	}
	return true;
}

/* Does the stab of all the rings of a multipolygon find the point outside? */
static bool
clears_whole(Search *search)
{
	const XtGlobeOutline *outline = search->outline;

	if (!xt_globe_box_holds(&outline->box, search->point, XT_VECTOR_ERROR))
		return true;
	stab_leaves(search, &outline->outside, outline->polar, 0, outline->nleaves - 1);
	return xt_stab_is_even(&search->stab);
}

XtVerdict
xt_globe_search(const XtGlobeOutline *outline, const XtGlobeQuestion *question)
{
	XtVerdict verdict;
	Search search;

	assert(outline->kind == XT_FIGURE_LINES || outline->kind == XT_FIGURE_POLYGONS);
	if (outline->faulty && !question->covers)
		return XT_UNSURE;
	search.outline = outline;
	search.question = question;
	search.point = xt_vector_of_point(question->point);
	search.visits_left = MAX_VISITS;
	if (outline->kind == XT_FIGURE_LINES)
		return search_near(&search);
	verdict =
		outline->multipolygon ? search_near_parts(&search) : search_part(&search, 0);
	if (verdict == XT_YES || question->covers)
		return verdict;
	verdict = xt_globe_either(verdict, search_near(&search));
	if (verdict == XT_NO && outline->multipolygon &&
		!(clears_whole(&search) && clears_far_parts(&search)))
		return XT_UNSURE;
	return verdict;
}
