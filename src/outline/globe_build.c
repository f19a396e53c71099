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

typedef struct Builder
{
	XtPlatform *platform;
	const XtGlobeFigure *figure;
	XtGlobeOutline *outline;
	uint32_t nvertices; /* filled so far */
	uint32_t nleaves;
} Builder;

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
	if (!head->multipolygon)
		return end;
	head->part_nodes_offset = end;
	head->fans_offset = end + xt_ball_nodes_over(head->nparts) * sizeof(XtBallNode);
	head->words_offset = head->fans_offset + head->nparts * sizeof(XtFan);
	return head->words_offset + (nvertices + nvertices % 2) * sizeof(uint32_t);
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
	head->multipolygon = figure->kind == XT_FIGURE_POLYGONS && figure->multiple;
	head->nparts = figure->kind == XT_FIGURE_POLYGONS ? figure->nparts : 0;
	head->nleaves = count_leaves(figure);
	if (head->multipolygon)
	{
		XtBracket bracket;

		xt_bracket_of_figure(&bracket, figure);
		head->box = bracket.outer;
		spread = !xt_outside_of_box(&bracket, &head->outside);
	}
	plan.circled =
		(survey.suspect || spread) && survey.nvertices < XT_MOST_CIRCLED_VERTICES;
	head->faulty = survey.suspect && !plan.circled;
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
	if (outline->multipolygon && !xt_outside_of_box(&bracket, &outline->outside))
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

/* Fill the vertices and leaves of a path. */
static XtStatus
add_path(Builder *builder, const XtPath *path)
{
	XtGlobeOutline *outline = builder->outline;
	XtGlobeLeaf *leaves = XT_GLOBE_SECTION(XtGlobeLeaf, outline, leaves_offset);
	XtVector *vertices = &outline->vertices[builder->nvertices];

	vertices[0] = xt_vector_of(xt_path_vertex(path, 0));
	for (uint32_t first = 0; first < path->nedges; first += XT_GLOBE_LEAF_EDGES)
	{
		XtGlobeLeaf *leaf = &leaves[builder->nleaves];

		if (builder->nleaves % LEAVES_TO_A_CHECK == 0)
			XT_TRY(builder->platform->check_cancel(builder->platform));
		*leaf =
			(XtGlobeLeaf) {.first = builder->nvertices + first,
						   .nedges = XT_MIN(XT_GLOBE_LEAF_EDGES, path->nedges - first),
						   .hole = path->number != path->shell};
		for (uint32_t i = first + 1; i <= first + leaf->nedges; i++)
			vertices[i] = xt_vector_of(xt_path_vertex(path, i));
		set_leaf_ball(outline, builder->nleaves++, leaf);
	}
	builder->nvertices += path->nedges + 1;
	return XT_OK;
}

/* Give a finished part of a multipolygon its ball and its fan. */
static void
index_part(XtGlobeOutline *outline, uint32_t number, uint32_t first, uint32_t count)
{
	const XtGlobePart *part =
		XT_GLOBE_SECTION(XtGlobePart, outline, parts_offset) + number;
	const XtGlobeBox *box = &part->bracket.outer;
	XtFan *fan = XT_GLOBE_SECTION(XtFan, outline, fans_offset) + number;
	Ball corners[2] = {{{box->low[0], box->low[1], box->low[2]}, 0},
					   {{box->high[0], box->high[1], box->high[2]}, 0}};

	set_ball(XT_GLOBE_SECTION(XtBallNode, outline, part_nodes_offset), number, corners, 2,
			 2 * XT_BALL_MARGIN);
	*fan = (XtFan) {.first = first, .count = count};
	xt_fan_fill(fan, XT_GLOBE_SECTION(uint32_t, outline, words_offset), outline->vertices,
				&part->bracket, &part->outside, part->polar);
}

/* Add the polygon whose shell the reader has just read, and step to its last ring. */
static XtStatus
add_polygon(Builder *builder, uint32_t number, XtPathReader *reader)
{
	XtGlobeOutline *outline = builder->outline;
	XtGlobePart *part = XT_GLOBE_SECTION(XtGlobePart, outline, parts_offset) + number;
	uint32_t first_vertex = builder->nvertices;

	xt_bracket_of_polygon(&part->bracket, builder->figure, reader);
	part->outside = xt_outside_of_polygon(&part->bracket);
	part->first_leaf = builder->nleaves;
	do
	{
		XT_TRY(add_path(builder, &reader->path));
		part->polar |= outline->polar && xt_globe_path_is_polar(&reader->path);
	} while (xt_globe_next_hole(reader));
	part->last_leaf = builder->nleaves - 1;
	if (outline->multipolygon)
		index_part(outline, number, first_vertex, builder->nvertices - first_vertex);
	return XT_OK;
}

static XtStatus
add_parts(XtPlatform *platform, XtGlobeOutline *outline, const XtGlobeFigure *figure)
{
	Builder builder = {.platform = platform, .figure = figure, .outline = outline};
	XtPathReader reader = xt_globe_paths_begin(figure);

	for (uint32_t number = 0; xt_paths_next(&reader); number++)
		XT_TRY(figure->kind == XT_FIGURE_POLYGONS ? add_polygon(&builder, number, &reader)
												  : add_path(&builder, &reader.path));
	assert(builder.nleaves == outline->nleaves);
	assert(sizeof(*outline) + builder.nvertices * sizeof(XtVector) ==
		   outline->parts_offset);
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
	XT_TRY(add_parts(platform, outline, figure));
	add_upper_levels(outline);
	return XT_OK;
}

void
xt_globe_figure_of_outline(XtGlobeFigure *figure, const void *block)
{
	const XtGlobeOutline *outline = block;

	*figure = (XtGlobeFigure) {.kind = outline->kind, .outline = outline};
}
