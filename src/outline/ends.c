/*
 * ends.c
 *	  The facts that follow from where the paths of one figure begin and end in another.
 *
 * Every GEOS looks up each point, both ends of each line, and the first vertex of each
 * ring.  So a place that is certain there gives a fact that is certain.
 */
#include "outline/contact.h"
#include "outline/locate.h"
#include "outline/relation.h"

/* A walk over the paths of the source, which are looked up in the target. */
typedef struct Census
{
	XtRelation *relation;
	const XtOperand *source;
	const XtOperand *target;
	XtRegion region;  /* that holds all of the source, unless it is unsure */
	bool any_outside; /* an end of an earlier line may lie in the exterior */
} Census;

/* Where a vertex lies in the target. */
typedef struct Finding
{
	XtRegion region;
	bool shared; /* it is a vertex of the target too */
} Finding;

static Finding
find_among_points(XtPair *pair, const XtOperand *points, XtVertex vertex)
{
	pair->effort -= (XtEffort) XT_EFFORT_STEP * points->survey.npaths;
	for (XtPathCursor cursor = xt_cursor_begin(points); xt_cursor_next(&cursor);)
		if (xt_same_vertex(xt_path_vertex(&cursor.reader.path, 0), vertex))
			return (Finding) {XT_INTERIOR, true};
	return (Finding) {XT_EXTERIOR, false};
}

/* For lines, and for polygons in which the vertex has no certain place. */
static Finding
find_among_edges(XtPair *pair, const XtOperand *target, XtVertex vertex)
{
	XtStar star;

	if (!xt_star_gather(&star, target->figure, vertex, pair->margin, &pair->effort) ||
		star.ngrazing > 0)
		return (Finding) {XT_REGION_UNSURE, false};
	if (star.nspokes > 0)
		return (Finding) {xt_region_of_vertex(target, star.nspokes), true};
	return (Finding) {
		target->figure->kind == XT_FIGURE_LINES ? XT_EXTERIOR : XT_REGION_UNSURE, false};
}

XT_INLINE bool
within_bounds(const XtOperand *operand, XtVertex vertex)
{
	return xt_bounds_meet(operand->survey.bounds, (XtBounds) {vertex, vertex});
}

static Finding
look_up(const Census *census, XtVertex vertex)
{
	XtPair *pair = &census->relation->pair;
	const XtFigure *target = census->target->figure;
	XtVerdict inside = XT_UNSURE;

	/* PostGIS's own test of points can find one inside polygons beyond their bounds. */
	if (!within_bounds(census->target, vertex) &&
		(target->kind != XT_FIGURE_POLYGONS ||
		 xt_dimension(census->source->figure->kind) > 0))
		return (Finding) {XT_EXTERIOR, false};
	if (xt_dimension(target->kind) == 0)
		return find_among_points(pair, census->target, vertex);
	if (target->kind == XT_FIGURE_POLYGONS)
		inside = xt_verdict_of_place(xt_locate(target, vertex, &pair->effort));
	if (inside == XT_UNSURE)
		return find_among_edges(pair, census->target, vertex);
	return (Finding) {inside == XT_YES ? XT_INTERIOR : XT_EXTERIOR, false};
}

XT_INLINE Finding
find(const Census *census, XtVertex vertex)
{
	Finding finding = {census->region, false};

	if (finding.region == XT_REGION_UNSURE)
		finding = look_up(census, vertex);
	census->relation->contact |= finding.shared;
	census->relation->doubt |= finding.region == XT_REGION_UNSURE;
	return finding;
}

/* The facts that are not yet certain, and that the answer may turn on. */
XT_INLINE XtFacts
wanted(const XtRelation *relation)
{
	const XtQuestion *question = &relation->question;
	XtFacts certain = relation->found[XT_CERTAIN];

	return (question->all | question->none |
			((question->any & certain) ? 0 : question->any)) &
		   ~certain;
}

XT_INLINE XtFacts
cell(const Census *census, XtRegion own, XtRegion other, int dimension)
{
	return xt_facts_of(census->relation, census->source, XT_CELL(own, other, dimension));
}

static bool
add_point(const Census *census, XtVertex point)
{
	Finding finding = find(census, point);

	return finding.region == XT_REGION_UNSURE ||
		   xt_relation_add(census->relation, finding.shared ? XT_IF_VALID : XT_CERTAIN,
						   cell(census, XT_INTERIOR, finding.region, 0));
}

XT_INLINE bool
add_ring_in(const Census *census, XtRegion region, bool shell)
{
	XtRelation *relation = census->relation;

	if (shell &&
		!xt_relation_add(relation, XT_CERTAIN, cell(census, XT_INTERIOR, region, 2)))
		return false;
	return xt_relation_add(relation, XT_IF_VALID,
						   xt_facts_of_piece(relation, census->source, region));
}

/* If the ring begins at a shared vertex, the meetings have told of it. */
static bool
add_ring(const Census *census, const XtPath *ring)
{
	Finding finding = find(census, xt_path_vertex(ring, 0));

	return finding.region == XT_REGION_UNSURE || finding.shared ||
		   add_ring_in(census, finding.region, ring->number == ring->shell);
}

/* Is the end of a line on the boundary of its own figure, or in the interior? */
static XtRegion
region_of_end(const Census *census, const XtPath *line, XtVertex end)
{
	XtPair *pair = &census->relation->pair;
	XtStar star;

	if (census->source->survey.npaths == 1)
		return xt_same_vertex(xt_path_vertex(line, 0), xt_path_vertex(line, line->nedges))
				   ? XT_INTERIOR
				   : XT_BOUNDARY;
	if (xt_star_gather(&star, census->source->figure, end, 0, &pair->effort))
		return xt_region_of_vertex(census->source, star.nspokes);
	census->relation->doubt = true;
	return XT_REGION_UNSURE;
}

/*
 * Once one end has been outside, GEOS since 3.13 skips the lines that lie beyond the
 * target's bounds.  If that end was no boundary, it can miss that a boundary is outside.
 */
static XtGrade
grade_of_end(const Census *census, Finding finding, XtVertex end)
{
	if (finding.shared)
		return xt_dimension(census->target->figure->kind) == 0 ? XT_CERTAIN
															   : XT_IF_COMPLETE;
	return census->any_outside && !within_bounds(census->target, end) ? XT_DISPUTED
																	  : XT_CERTAIN;
}

static bool
add_end(const Census *census, const XtPath *line, XtVertex end, Finding finding)
{
	XtRelation *relation = census->relation;
	XtRegion own;

	if (finding.region == XT_REGION_UNSURE)
		return true;
	if (!finding.shared)
	{
		if (!xt_relation_add(relation, XT_CERTAIN,
							 cell(census, XT_INTERIOR, finding.region, 1)))
			return false;
		if (!(wanted(relation) & cell(census, XT_BOUNDARY, finding.region, 0)))
			return true;
	}
	own = region_of_end(census, line, end);
	return own == XT_REGION_UNSURE ||
		   xt_relation_add(relation, grade_of_end(census, finding, end),
						   cell(census, own, finding.region, 0));
}

static bool
add_line(Census *census, const XtPath *line)
{
	bool any_outside = census->any_outside;

	for (uint32_t i = 0; i <= line->nedges; i += line->nedges)
	{
		XtVertex end = xt_path_vertex(line, i);
		Finding finding = find(census, end);

		if (!add_end(census, line, end, finding))
			return false;
		any_outside |= finding.region >= XT_EXTERIOR;
	}
	census->any_outside = any_outside;
	return true;
}

/* All the facts that a census can find. */
static XtFacts
reach_of(const Census *census)
{
	XtFacts facts = XT_ROW(XT_INTERIOR) | XT_ROW(XT_BOUNDARY);

	if (census->source->figure->kind == XT_FIGURE_POLYGONS)
		facts |= XT_ROW(XT_EXTERIOR);
	if (census->region != XT_REGION_UNSURE)
		facts &= XT_COLUMN(census->region);
	return xt_facts_of(census->relation, census->source, facts) &
		   census->relation->possible;
}

static __attribute__((noinline)) bool
add_paths(Census *census, XtFacts reach)
{
	XtRelation *relation = census->relation;
	XtFigureKind kind = census->source->figure->kind;

	for (XtPathCursor cursor = xt_cursor_begin(census->source); xt_cursor_next(&cursor);)
	{
		const XtPath *path = &cursor.reader.path;

		if (!(kind == XT_FIGURE_POLYGONS ? add_ring(census, path)
			  : kind == XT_FIGURE_LINES  ? add_line(census, path)
										 : add_point(census, xt_path_vertex(path, 0))))
			return false;
		relation->pair.effort -= XT_EFFORT_STEP;
		if ((reach & wanted(relation)) == 0 || relation->pair.effort < 0)
			break;
	}
	return true;
}

bool
xt_relation_add_ends(XtRelation *relation, const XtOperand *operand, XtRegion region)
{
	XtPair *pair = &relation->pair;
	Census census = {.relation = relation,
					 .source = operand,
					 .target = operand == &pair->a ? &pair->b : &pair->a,
					 .region = region};
	XtFacts reach = reach_of(&census);

	if ((reach & wanted(relation)) == 0)
		return true;

	/* In one region, a shell stands for all rings. */
	if (operand->figure->kind == XT_FIGURE_POLYGONS && region != XT_REGION_UNSURE)
		return add_ring_in(&census, region, true);
	return add_paths(&census, reach);
}
