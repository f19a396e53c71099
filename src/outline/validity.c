/*
 * validity.c
 *	  Whether polygons are clearly valid, and on which side of an edge they lie.
 *
 * Many processes may use one outline at once.  Each would store the same value in
 * it, and nothing else depends on the store, so relaxed atomics are enough.
 */
#include "outline/validity.h"

#include <assert.h>

#include "outline/contact.h"
#include "outline/locate.h"

/*
 * In margins: how far edges must keep apart, and how far inside its ring a point is
 * put to see how the ring nests.  Edges that share a vertex are still half the
 * clearance apart at their middles.
 */
#define CLEARANCE 8
#define INSET 2

/* A comparison of the edges of polygons with each other. */
typedef struct Inspection
{
	const XtFigure *figure;
	double clearance;
	XtEffort effort;
	bool touching; /* two rings have been seen to touch */
} Inspection;

/*
 * 1 if a simple ring runs counterclockwise, -1 if clockwise, and 0 if too thin to tell.
 */
static int
find_direction(const XtPath *ring)
{
	XtVertex origin = xt_path_vertex(ring, 0);
	XtVertex last = {0, 0};
	double area = 0;
	double doubt = 0;

	for (uint32_t i = 1; i < ring->nedges; i++)
	{
		XtVertex next = xt_path_vertex(ring, i);

		next = (XtVertex) {next.x - origin.x, next.y - origin.y};
		area += last.x * next.y - last.y * next.x;
		doubt += fabs(last.x * next.y) + fabs(last.y * next.x) + fabs(area) / 64;
		last = next;
	}
	doubt *= XT_RELATIVE_MARGIN;
	return (area > doubt) - (area < -doubt);
}

XT_INLINE int
find_side(const XtPath *ring, XtEffort *effort)
{
	*effort -= 2 * (XtEffort) ring->nedges;
	return ring->number == ring->shell ? find_direction(ring) : -find_direction(ring);
}

/* A side that is unsure is remembered too, so the memory holds the side plus two. */
static int
side_in_outline(const XtOutline *outline, uint32_t number, XtEffort *effort)
{
	_Atomic uint16_t *memory =
		(_Atomic uint16_t *) &xt_outline_paths(outline)[number].side;
	uint16_t known = atomic_load_explicit(memory, memory_order_relaxed);

	if (known == 0)
	{
		XtPath ring = xt_outline_path(outline, number);

		known = find_side(&ring, effort) + 2;
		atomic_store_explicit(memory, known, memory_order_relaxed);
	}
	return known - 2;
}

int
xt_interior_side(XtOperand *polygons, uint32_t ring, XtEffort *effort)
{
	assert(polygons->figure->kind == XT_FIGURE_POLYGONS &&
		   ring < polygons->survey.npaths);
	if (polygons->figure->outline != NULL)
		return side_in_outline(polygons->figure->outline, ring, effort);
	if (polygons->direction != 0 && polygons->ring == ring)
		return polygons->direction;
	*effort -= (XtEffort) XT_EFFORT_STEP * ring;
	for (XtPathCursor cursor = xt_cursor_begin(polygons); xt_cursor_next(&cursor);)
		if (cursor.reader.path.number == ring)
		{
			polygons->direction = (int8_t) find_side(&cursor.reader.path, effort);
			polygons->ring = ring;
			break;
		}
	return polygons->direction;
}

/*
 * A shortcut for most small polygons: does the ring go once round the middle of its
 * bounds, always the same way?  Each edge then has a wedge of its own.  A wedge with
 * twice the area A keeps the edges beside it A * A / (2 * size * size * size) apart.
 */
static bool
circles_its_middle(const XtOperand *polygon, double clearance)
{
	XtPath ring = xt_sole_ring(polygon->figure);
	XtBounds bounds = polygon->survey.bounds;
	XtVertex middle = {(bounds.low.x + bounds.high.x) / 2,
					   (bounds.low.y + bounds.high.y) / 2};
	double size = (bounds.high.x - bounds.low.x + bounds.high.y - bounds.low.y) / 2;
	double needed = sqrt(2 * clearance * size * size * size);
	XtVertex from = xt_path_vertex(&ring, 0);
	double least = INFINITY;
	double most = -INFINITY;
	uint32_t passes = 0;

	for (uint32_t i = 1; i <= ring.nedges; i++)
	{
		XtVertex to = xt_path_vertex(&ring, i);
		double turn = xt_turn(middle, from, to);

		least = XT_MIN(least, turn);
		most = XT_MAX(most, turn);
		passes += (from.y > middle.y) != (to.y > middle.y);
		from = to;
	}
	return passes == 2 && (least > needed || most < -needed);
}

/* Does each ring pass a vertex only once, and without crossing another ring there? */
static bool
rings_only_touch(Inspection *inspection, XtVertex vertex)
{
	XtStar star;

	if (!xt_star_gather(&star, inspection->figure, vertex, inspection->clearance,
						&inspection->effort))
		return false;
	assert(star.nspokes % 2 == 0);
	inspection->touching |= star.nspokes > 2;
	for (uint32_t i = 0; i < star.nspokes; i += 2)
		for (uint32_t j = i + 2; j < star.nspokes; j += 2)
		{
			const XtSpoke *one = &star.spokes[i];
			const XtSpoke *other = &star.spokes[j];

			if (one->path == other->path ||
				xt_spoke_precedes(vertex, one[0].tip, one[1].tip, other[0].tip) !=
					xt_spoke_precedes(vertex, one[0].tip, one[1].tip, other[1].tip))
				return false;
		}
	return true;
}

static bool
inspect_vertex(Inspection *inspection, const XtEdge *a, const XtEdge *b)
{
	bool a_ends = xt_edge_ends_at(a, b);
	XtVertex vertex = a_ends ? a->to : a->from;

	if (!xt_spokes_diverge(vertex, a_ends ? a->from : a->to,
						   xt_same_vertex(b->from, vertex) ? b->to : b->from,
						   inspection->clearance))
		return false;
	return a->start + a->stretch->stride == b->start ||
		   rings_only_touch(inspection, vertex);
}

static bool
inspect_edges(void *context, const XtEdge *a, const XtEdge *b)
{
	Inspection *inspection = context;
	XtContact contact;

	assert(a->start <= b->start);
	if (a->start == b->start)
		return !xt_edge_is_tiny(a->from, a->to);
	contact = xt_contact(a, b, inspection->clearance);
	return contact == XT_CONTACT_NONE ||
		   (contact == XT_CONTACT_VERTEX && inspect_vertex(inspection, a, b));
}

/* Of rings that do not cross: is a shell filled just inside it, and a hole not? */
static bool
nests_properly(XtOperand *polygons, const XtPath *ring, XtEffort *effort)
{
	bool shell = ring->number == ring->shell;
	int side = find_side(ring, effort);
	XtVertex from = xt_path_vertex(ring, 0);
	XtVertex to = from;
	XtVertex inside;
	double scale;

	for (uint32_t i = 1; xt_same_vertex(from, to); i++)
		to = xt_path_vertex(ring, i);
	scale = (shell ? side : -side) * INSET * polygons->survey.margin /
			hypot(to.x - from.x, to.y - from.y);
	inside = (XtVertex) {(from.x + to.x) / 2 - scale * (to.y - from.y),
						 (from.y + to.y) / 2 + scale * (to.x - from.x)};
	return side != 0 && xt_vertex_is_ordinary(inside) &&
		   xt_locate(polygons->figure, inside, effort) ==
			   (shell ? XT_PLACE_INSIDE : XT_PLACE_HOLE);
}

static XtValidity
inspect(XtOperand *polygons)
{
	Inspection inspection = {.figure = polygons->figure,
							 .clearance = CLEARANCE * polygons->survey.margin,
							 .effort = XT_EFFORT_LIMIT};

	assert(polygons->survey.regular);
	if (polygons->figure->sole_edges > 0 &&
		circles_its_middle(polygons, inspection.clearance))
		return XT_VALIDITY_APART;
	if (!xt_search_pairs(polygons, polygons, inspection.clearance, &inspection.effort,
						 inspect_edges, &inspection))
		return XT_VALIDITY_DOUBTFUL;
	for (XtPathCursor cursor = xt_cursor_begin(polygons);
		 polygons->survey.npaths > 1 && xt_cursor_next(&cursor);)
		if (inspection.effort < 0 ||
			!nests_properly(polygons, &cursor.reader.path, &inspection.effort))
			return XT_VALIDITY_DOUBTFUL;
	return inspection.touching ? XT_VALIDITY_TOUCHING : XT_VALIDITY_APART;
}

XtValidity
xt_known_validity(const XtOperand *operand)
{
	const XtOutline *outline = operand->figure->outline;

	if (operand->figure->kind != XT_FIGURE_POLYGONS)
		return XT_VALIDITY_APART;
	if (outline != NULL)
		return atomic_load_explicit(&outline->validity, memory_order_relaxed);
	return operand->validity;
}

XtValidity
xt_validity(XtOperand *operand)
{
	XtOutline *outline = (XtOutline *) operand->figure->outline;
	XtValidity validity = xt_known_validity(operand);

	if (validity == XT_VALIDITY_UNKNOWN)
	{
		validity = inspect(operand);
		operand->validity = validity;
		if (outline != NULL)
			atomic_store_explicit(&outline->validity, validity, memory_order_relaxed);
	}
	return validity;
}
