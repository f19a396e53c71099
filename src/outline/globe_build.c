/*
 * globe_build.c
 *	  Preparing the outline of a geography.
 */
#include <assert.h>

#include "outline/globe_circles.h"
#include "outline/globe_layout.h"

/* A request to cancel is looked for once in so many leaves. */
#define LEAVES_TO_A_CHECK 1024

typedef struct Ball
{
	XtVector centre;
	double radius;
} Ball;

typedef struct Plan
{
	size_t size;
	bool circled; /* PostGIS's circles matter, and are few enough to be followed */
} Plan;

static uint32_t
count_leaves(const XtGlobeFigure *figure)
{
	uint32_t count = 0;

	for (XtPathReader reader = xt_globe_paths_begin(figure); xt_paths_next(&reader);)
		count += (reader.path.nedges + XT_GLOBE_LEAF_EDGES - 1) / XT_GLOBE_LEAF_EDGES;
	return count;
}

/* Set the offsets of the sections, and return the end of the last. */
static size_t
plan_sections(XtGlobeOutline *head, uint32_t nvertices)
{
	uint32_t count = head->nleaves;
	size_t end;
	int level = 0;

	head->parts_offset = sizeof(*head) + nvertices * sizeof(XtVector);
	head->leaves_offset = head->parts_offset + head->nparts * sizeof(XtGlobePart);
	end = head->leaves_offset + head->nleaves * sizeof(XtGlobeLeaf);
	do
	{
		assert(level < XT_BALL_LEVELS);
		count = xt_ball_nodes_over(count);
		head->level_offsets[level++] = end;
		end += count * sizeof(XtBallNode);
	} while (count > 1);
	head->part_nodes_offset = end;
	return end + xt_ball_nodes_over(head->nparts) * sizeof(XtBallNode);
}

/* Fill the head, but for what PostGIS's circles tell. */
static Plan
plan_outline(const XtGlobeFigure *figure, XtGlobeOutline *head)
{
	Plan plan = {.size = sizeof(*head)};
	XtGlobeSurvey survey;
	bool spread = false;

	memset(head, 0, sizeof(*head));
	head->kind = XT_FIGURE_OTHER;
	if (!xt_globe_survey(figure, &survey))
		return plan;
	head->kind = figure->kind;
	head->polar = survey.polar;
	head->multiple = figure->multiple;
	head->nparts = figure->kind == XT_FIGURE_POLYGONS ? figure->nparts : 0;
	head->nleaves = count_leaves(figure);
	if (head->nparts > 0 && head->multiple)
	{
		XtBracket bracket;

		xt_bracket_of_figure(&bracket, figure);
		head->box = bracket.outer;
		spread = !xt_outside_of_box(&bracket, &head->outside);
	}
	plan.circled =
		(survey.polar || spread) && survey.nvertices < XT_MOST_CIRCLED_VERTICES;
	head->faulty = survey.polar && !plan.circled;
	plan.size = plan_sections(head, survey.nvertices);
	/* The circles borrow the room of the sections, before those are filled. */
	if (plan.circled)
		plan.size = XT_MAX(plan.size, sizeof(*head) + survey.npaths * sizeof(XtCircle));
	return plan;
}

size_t
xt_globe_outline_size(const XtGlobeFigure *figure)
{
	XtGlobeOutline head;

	if ((figure->kind != XT_FIGURE_LINES && figure->kind != XT_FIGURE_POLYGONS) ||
		figure->outline != NULL)
		return 0;
	return plan_outline(figure, &head).size;
}

static void
follow_circles(XtGlobeOutline *outline, const XtGlobeFigure *figure)
{
	XtCircle circle = xt_circle_of_figure(figure, (XtCircle *) outline->vertices);
	XtBracket bracket = {outline->box, outline->box};

	outline->faulty = circle.faulty;
	if (outline->nparts > 0 && outline->multiple &&
		!xt_outside_of_box(&bracket, &outline->outside))
		outline->outside = xt_outside_of_circle(&circle);
}

/* The middle of the box around some balls, rounded as a node will keep it. */
static XtVector
middle_of(const Ball *balls, uint32_t count)
{
	XtVector low = {INFINITY, INFINITY, INFINITY};
	XtVector high = xt_times(low, -1);

	for (uint32_t i = 0; i < count; i++)
	{
		XtVector centre = balls[i].centre;
		double radius = balls[i].radius;

		low = (XtVector) {XT_MIN(low.x, centre.x - radius),
						  XT_MIN(low.y, centre.y - radius),
						  XT_MIN(low.z, centre.z - radius)};
		high = (XtVector) {XT_MAX(high.x, centre.x + radius),
						   XT_MAX(high.y, centre.y + radius),
						   XT_MAX(high.z, centre.z + radius)};
	}
	return (XtVector) {(float) ((low.x + high.x) / 2), (float) ((low.y + high.y) / 2),
					   (float) ((low.z + high.z) / 2)};
}

/* Give an item of a level the ball that holds some others, and an extra radius. */
static void
set_ball(XtBallNode *level, uint32_t item, const Ball *balls, uint32_t count,
		 double extra)
{
	XtBallNode *node = &level[item / XT_BALL_LANES];
	uint32_t lane = item % XT_BALL_LANES;
	XtVector centre = middle_of(balls, count);
	double radius = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		double reach = sqrt(xt_squared_chord(centre, balls[i].centre)) + balls[i].radius;

		radius = XT_MAX(radius, reach);
	}
	node->x[lane] = (float) centre.x;
	node->y[lane] = (float) centre.y;
	node->z[lane] = (float) centre.z;
	node->radius[lane] = (float) ((radius + extra) * (1 + 0x1p-22));
}

/* An edge of up to 120 degrees rises above its chord by a sixth of its square at most. */
static void
set_leaf_ball(XtGlobeOutline *outline, uint32_t number, const XtGlobeLeaf *leaf)
{
	const XtVector *vertices = &outline->vertices[leaf->first];
	Ball balls[XT_GLOBE_LEAF_EDGES + 1];
	double longest = 0;

	balls[0] = (Ball) {vertices[0], 0};
	for (uint32_t i = 1; i <= leaf->nedges; i++)
	{
		double squared_chord = xt_squared_chord(vertices[i - 1], vertices[i]);

		balls[i] = (Ball) {vertices[i], 0};
		longest = XT_MAX(longest, squared_chord);
	}
	set_ball(XT_GLOBE_SECTION(XtBallNode, outline, level_offsets[0]), number, balls,
			 leaf->nedges + 1, longest / 6 + XT_BALL_MARGIN);
}

/* Fill the vertices and leaves of a path, from this vertex and leaf on. */
static XtStatus
add_path(XtPlatform *platform, XtGlobeOutline *outline, const XtPath *path,
		 uint32_t first_vertex, uint32_t *nleaves)
{
	XtGlobeLeaf *leaves = XT_GLOBE_SECTION(XtGlobeLeaf, outline, leaves_offset);
	XtVector *vertices = &outline->vertices[first_vertex];

	vertices[0] = xt_vector_of(xt_path_vertex(path, 0));
	for (uint32_t first = 0; first < path->nedges; first += XT_GLOBE_LEAF_EDGES)
	{
		XtGlobeLeaf *leaf = &leaves[*nleaves];

		if (*nleaves % LEAVES_TO_A_CHECK == 0)
			XT_TRY(platform->check_cancel(platform));
		*leaf =
			(XtGlobeLeaf) {.first = first_vertex + first,
						   .nedges = XT_MIN(XT_GLOBE_LEAF_EDGES, path->nedges - first),
						   .hole = path->number != path->shell};
		for (uint32_t i = first + 1; i <= first + leaf->nedges; i++)
			vertices[i] = xt_vector_of(xt_path_vertex(path, i));
		set_leaf_ball(outline, (*nleaves)++, leaf);
	}
	return XT_OK;
}

/* Begin the polygon whose shell the reader has just read. */
static void
begin_part(XtGlobeOutline *outline, uint32_t number, const XtGlobeFigure *figure,
		   const XtPathReader *reader)
{
	XtGlobePart *part = XT_GLOBE_SECTION(XtGlobePart, outline, parts_offset) + number;
	const XtGlobeBox *box = &part->bracket.outer;
	Ball corners[2];

	xt_bracket_of_polygon(&part->bracket, figure, reader);
	part->outside = xt_outside_of_polygon(&part->bracket);
	corners[0] = (Ball) {{box->low[0], box->low[1], box->low[2]}, 0};
	corners[1] = (Ball) {{box->high[0], box->high[1], box->high[2]}, 0};
	if (outline->multiple)
		set_ball(XT_GLOBE_SECTION(XtBallNode, outline, part_nodes_offset), number,
				 corners, 2, XT_BALL_MARGIN);
}

static XtStatus
add_paths(XtPlatform *platform, XtGlobeOutline *outline, const XtGlobeFigure *figure)
{
	XtGlobePart *parts = XT_GLOBE_SECTION(XtGlobePart, outline, parts_offset);
	XtPathReader reader = xt_globe_paths_begin(figure);
	uint32_t nvertices = 0;
	uint32_t nleaves = 0;

	for (uint32_t part = 0; xt_paths_next(&reader); part++)
	{
		if (part < outline->nparts)
		{
			begin_part(outline, part, figure, &reader);
			parts[part].first_leaf = nleaves;
		}
		do
		{
			XT_TRY(add_path(platform, outline, &reader.path, nvertices, &nleaves));
			nvertices += reader.path.nedges + 1;
		} while (xt_globe_next_hole(&reader));
		if (part < outline->nparts)
			parts[part].last_leaf = nleaves - 1;
	}
	assert(nleaves == outline->nleaves &&
		   (void *) &outline->vertices[nvertices] == parts);
	return XT_OK;
}

static void
add_upper_levels(XtGlobeOutline *outline)
{
	uint32_t count = outline->nleaves;

	for (int level = 1; count > XT_BALL_LANES; level++, count = xt_ball_nodes_over(count))
		for (uint32_t first = 0; first < count; first += XT_BALL_LANES)
		{
			const XtBallNode *node =
				XT_GLOBE_SECTION(XtBallNode, outline, level_offsets[level - 1]) +
				first / XT_BALL_LANES;
			uint32_t nlanes = XT_MIN(XT_BALL_LANES, count - first);
			Ball balls[XT_BALL_LANES];

			for (uint32_t i = 0; i < nlanes; i++)
				balls[i] = (Ball) {{node->x[i], node->y[i], node->z[i]}, node->radius[i]};
			set_ball(XT_GLOBE_SECTION(XtBallNode, outline, level_offsets[level]),
					 first / XT_BALL_LANES, balls, nlanes, 0);
		}
}

XtStatus
xt_globe_outline_build(XtPlatform *platform, const XtGlobeFigure *figure, void *block)
{
	XtGlobeOutline *outline = block;
	Plan plan = plan_outline(figure, outline);

	if (outline->kind == XT_FIGURE_OTHER)
		return XT_OK;
	if (plan.circled)
		follow_circles(outline, figure);
	memset(outline->vertices, 0, plan.size - sizeof(*outline));
	XT_TRY(add_paths(platform, outline, figure));
	add_upper_levels(outline);
	return XT_OK;
}

void
xt_globe_figure_of_outline(XtGlobeFigure *figure, const void *block)
{
	const XtGlobeOutline *outline = block;

	*figure = (XtGlobeFigure) {.kind = outline->kind, .outline = outline};
}
