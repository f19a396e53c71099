/*
 * gserialized.c
 *	  The box of a geometry or geography, straight from its bytes.
 *
 * PostGIS caches a box in all but the smallest values, whose box is easily
 * worked out.  For the few values that remain, PostGIS is asked for the box.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "keys/gserialized.h"
#include "keys/postgis.h"

/* The most bytes that a value can have up to the end of its cached box. */
#define MAX_HEAD_SIZE (XT_GS_HEAD_SIZE + sizeof(uint64) + 2 * sizeof(float) * XT_GS_AXES)

/*
 * On the unit sphere.  Some releases of PostGIS take an edge that is shorter than
 * half of this on every axis for a point, and others work out a larger box for it.
 */
#define TINY_EDGE 2e-12

/* In degrees.  The ends of a tiny edge differ in latitude by far less than this. */
#define TINY_LATITUDE 1e-9

/* What a walk over all parts has seen. */
typedef struct Survey
{
	bool understood; /* every type is known, and the parts fill the value exactly */
	bool any_vertex;
	bool any_empty_part;
	bool any_wild;        /* in the ordinates that were asked for */
	bool any_tiny_edge;   /* only looked for where PostGIS has to work out the box */
	bool any_half_circle; /* an edge of which PostGIS finds no box */
} Survey;

void
xt_gserialized_point_head(char *data, int32 srid, uint8 flags)
{
	const uint32 part[2] = {XT_GS_POINT, 1};

	data[0] = (char) (srid >> 16);
	data[1] = (char) (srid >> 8);
	data[2] = (char) srid;
	data[3] = (char) (flags | XT_GS_VERSION_2);
	memcpy(data + XT_GS_HEAD_SIZE, part, sizeof(part));
}

Datum
xt_gserialized_make_point(int32 srid, uint8 flags, const double *xy)
{
	Size vertex_size = xy != NULL ? 2 * sizeof(double) : 0;
	Size size = VARHDRSZ + XT_GS_POINT_HEAD_SIZE + vertex_size;
	char *point = palloc(size);

	SET_VARSIZE(point, size);
	xt_gserialized_point_head(VARDATA(point), srid, flags);
	if (xy != NULL)
		memcpy(VARDATA(point) + XT_GS_POINT_HEAD_SIZE, xy, vertex_size);
	else
		memset(VARDATA(point) + XT_GS_HEAD_SIZE + sizeof(uint32), 0, sizeof(uint32));
	return PointerGetDatum(point);
}

static inline bool
take_apart(XtPacked bytes, XtSerialized *value)
{
	return xt_serialized_read(value, bytes.data, bytes.size);
}

/*
 * Read the head of the part at *position, count its vertices and step to them.  False
 * if its type is unknown, or if the head or the vertices would pass the value's end.
 */
static inline bool
enter_part(const XtSerialized *value, const char **position, XtPart *part,
		   uint64 *nvertices)
{
	uint64 left;

	if (!xt_part_read(part, *position, value->end))
		return false;
	*position = part->body;
	*nvertices = 0;
	for (uint32 path = 0; path < part->npaths; path++)
		*nvertices += xt_read_count(part->counts + path * sizeof(uint32));
	left = value->end - part->body;

	/* The first test keeps the product from overflowing. */
	return *nvertices <= left &&
		   *nvertices * xt_gserialized_vertex_size(value->flags) <= left;
}

/* The operations are PostGIS's, in its order, so that they round alike. */
static inline void
place_on_sphere(const char *vertex, double *place)
{
	double longitude = M_PI * xt_read_double(vertex, 0) / 180.0;
	double latitude = M_PI * xt_read_double(vertex, 1) / 180.0;
	double radius = cos(latitude);

	place[0] = radius * cos(longitude);
	place[1] = radius * sin(longitude);
	place[2] = sin(latitude);
}

/* Are two geodetic vertices within TINY_EDGE of each other, yet not the same? */
static bool
is_tiny_edge(const char *from, const char *to)
{
	double start[3];
	double end[3];

	if (fabs(xt_read_double(from, 1) - xt_read_double(to, 1)) > TINY_LATITUDE ||
		memcmp(from, to, 2 * sizeof(double)) == 0)
		return false;
	place_on_sphere(from, start);
	place_on_sphere(to, end);
	return fabs(start[0] - end[0]) < TINY_EDGE && fabs(start[1] - end[1]) < TINY_EDGE &&
		   fabs(start[2] - end[2]) < TINY_EDGE;
}

/* Are two geodetic vertices about opposite each other? */
static bool
is_half_circle(const char *from, const char *to)
{
	double start[3];
	double end[3];

	if (fabs(xt_read_double(from, 1) + xt_read_double(to, 1)) > TINY_LATITUDE)
		return false;
	place_on_sphere(from, start);
	place_on_sphere(to, end);
	return fabs(start[0] + end[0]) < TINY_EDGE && fabs(start[1] + end[1]) < TINY_EDGE;
}

/* Members follow their collection, so the walk needs only a count, at any depth. */
static inline Survey
survey_parts(const XtSerialized *value, bool with_z_and_m)
{
	int ordinates = xt_gserialized_ordinates(value->flags);
	Size vertex_size = xt_gserialized_vertex_size(value->flags);
	bool with_edges = (value->flags & (XT_GS_GEODETIC | XT_GS_BOX)) == XT_GS_GEODETIC;
	const char *position = value->parts;
	Survey survey = {0};

	for (uint64 parts_left = 1; parts_left > 0; parts_left--)
	{
		XtPart part;
		uint64 nvertices;

		CHECK_FOR_INTERRUPTS();
		if (!enter_part(value, &position, &part, &nvertices))
			return survey;
		parts_left += part.nmembers;
		survey.any_empty_part |= nvertices == 0 && part.nmembers == 0;
		survey.any_vertex |= nvertices > 0;
		for (uint64 i = 1; with_edges && i < nvertices; i++)
		{
			const char *to = position + i * vertex_size;

			survey.any_tiny_edge |= is_tiny_edge(to - vertex_size, to);
			survey.any_half_circle |= is_half_circle(to - vertex_size, to);
		}
		for (uint64 left = nvertices; left > 0; left--)
		{
			survey.any_wild |= !xt_is_tame(xt_read_double(position, 0));
			survey.any_wild |= !xt_is_tame(xt_read_double(position, 1));
			for (int i = 2; with_z_and_m && i < ordinates; i++)
				survey.any_wild |= !xt_is_tame(xt_read_double(position, i));
			position += vertex_size;
		}
	}
	Assert(position <= value->end);
	survey.understood = position == value->end;
	return survey;
}

/* An axis's place in a vertex and in a cached box; -1 if the value lacks the axis. */
static inline int
place_of_axis(uint8 flags, int axis)
{
	if (axis <= XT_GS_AXIS_Y)
		return axis;
	if (flags & XT_GS_GEODETIC)
	{
		/* PostGIS takes the third axis of such a cached box for M, not Z. */
		bool hidden = (flags & (XT_GS_BOX | XT_GS_Z | XT_GS_M)) == (XT_GS_BOX | XT_GS_M);

		return axis == XT_GS_AXIS_Z && !hidden ? axis : -1;
	}
	if (axis == XT_GS_AXIS_Z)
		return (flags & XT_GS_Z) ? axis : -1;
	return (flags & XT_GS_M) ? xt_gserialized_ordinates(flags) - 1 : -1;
}

static inline XtBoxKind
set_span(uint64 *word, double low, double high, XtBoxKind so_far)
{
	if (likely(-XT_TAME_LIMIT < low && low <= high && high < XT_TAME_LIMIT))
	{
		*word = xt_span_around_finite(low, high);
		return so_far;
	}
	if (isnan(low) || isnan(high))
		return XT_BOX_UNKNOWN;
	*word = xt_span_around(low, high);
	return Max(so_far, XT_BOX_WILD);
}

/*
 * Fill the words from pairs of float32.  The pairs are the value's cached box if it
 * has one.  Otherwise they are a GiST key, which has a pair for a missing Z too.
 */
static inline XtBoxKind
box_of_sides(const XtSerialized *value, const char *sides, int naxes, uint64 *words)
{
	XtBoxKind kind = XT_BOX_TAME;

	for (int axis = 0; axis < naxes; axis++)
	{
		int place = place_of_axis(value->flags, axis);
		float pair[2];

		words[axis] = XT_WHOLE_SPAN;
		if (place < 0)
			continue;
		memcpy(pair, sides + (value->box ? place : axis) * sizeof(pair), sizeof(pair));
		kind = set_span(&words[axis], pair[0], pair[1], kind);
	}
	return kind;
}

static XtBoxKind
box_of_segment(uint8 flags, const char *first, const char *last, int naxes, uint64 *words)
{
	XtBoxKind kind = XT_BOX_TAME;

	for (int axis = 0; axis < naxes; axis++)
	{
		int place = place_of_axis(flags, axis);
		double from;
		double to;

		words[axis] = XT_WHOLE_SPAN;
		if (place < 0)
			continue;
		from = xt_read_double(first, place);
		to = xt_read_double(last, place);
		kind = from < to ? set_span(&words[axis], from, to, kind)
						 : set_span(&words[axis], to, from, kind);
	}
	return kind;
}

static XtBoxKind
box_of_geodetic_point(uint8 flags, const char *vertex, int naxes, uint64 *words)
{
	double place[3];

	place_on_sphere(vertex, place);
	return box_of_segment(flags, (char *) place, (char *) place, naxes, words);
}

/*
 * PostGIS makes the same GiST key for an empty value as for one with NaN or
 * infinity.  So the parts are surveyed first, and only a tame value is passed on.
 */
static XtBoxKind
box_from_postgis(XtColumn *column, Datum datum, const XtSerialized *value, uint64 *words)
{
	const XtPostgisColumn *state = column->state;
	Survey survey = survey_parts(value, true);
	XtBoxKind kind;
	XtPacked key;

	if (!survey.understood || survey.any_wild)
		return XT_BOX_UNKNOWN;
	if (!survey.any_vertex)
		return XT_BOX_NONE;
	if (state->never_ask || (state->never_fail && survey.any_half_circle))
		return XT_BOX_UNKNOWN;
	key = xt_postgis_gist_key(column, datum);
	if (key.size == 0)
		return XT_BOX_UNKNOWN;
	kind = box_of_sides(value, key.data, column->naxes, words);

	/* An index stores no wild box, and must not store one that an upgrade changes. */
	return survey.any_tiny_edge ? Max(kind, XT_BOX_WILD) : kind;
}

static XtBoxKind
uncached_box(XtColumn *column, Datum datum, const XtSerialized *value, uint64 *words)
{
	Size vertex_size = xt_gserialized_vertex_size(value->flags);
	const char *first = value->parts;
	bool is_point;
	XtPart part;
	uint64 nvertices;

	if (!enter_part(value, &first, &part, &nvertices))
		return XT_BOX_UNKNOWN;
	if ((part.type == XT_GS_MULTIPOINT || part.type == XT_GS_MULTILINE) &&
		part.nmembers == 1 && !enter_part(value, &first, &part, &nvertices))
		return XT_BOX_UNKNOWN;
	if (first + nvertices * vertex_size != value->end)
		return box_from_postgis(column, datum, value, words);
	is_point = part.type == XT_GS_POINT && nvertices == 1;
	if (value->flags & XT_GS_GEODETIC)
	{
		if (is_point)
			return box_of_geodetic_point(value->flags, first, column->naxes, words);
	}
	else if (is_point || (part.type == XT_GS_LINE && nvertices == 2))
		return box_of_segment(value->flags, first, value->end - vertex_size,
							  column->naxes, words);
	return box_from_postgis(column, datum, value, words);
}

XtBoxKind
xt_gserialized_box(XtColumn *column, Datum datum, Size inspect_size, uint64 *words)
{
	bool inspect = xt_varlena_size(datum) <= inspect_size;
	bool all_axes = column->naxes == XT_GS_AXES;
	XtSerialized value;
	XtBoxKind kind;

	if (!take_apart(inspect ? xt_varlena_bytes(datum)
							: xt_varlena_head(datum, MAX_HEAD_SIZE),
					&value))
		return XT_BOX_UNKNOWN;
	if (value.box != NULL)
		kind = box_of_sides(&value, value.box, column->naxes, words);
	else if (!inspect && xt_varlena_is_toasted(datum) &&
			 !take_apart(xt_varlena_bytes(datum), &value))
		return XT_BOX_UNKNOWN;
	else
		kind = uncached_box(column, datum, &value, words);
	if (kind == XT_BOX_TAME && inspect)
	{
		Survey survey = survey_parts(&value, all_axes);

		/* An empty part can make <<->> give up, and answer zero. */
		if (!survey.understood || survey.any_wild || (all_axes && survey.any_empty_part))
			kind = XT_BOX_WILD;
	}
	return kind;
}
