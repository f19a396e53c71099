/*
 * gserialized.c
 *	  The box of a geometry or geography, straight from its bytes.
 *
 * PostGIS caches a box in all but the smallest values, whose box is easily
 * worked out.  For the few that remain it is asked itself.
 */
#include "postgres.h"

#include "keys/gserialized.h"
#include "keys/postgis.h"

/* Holds everything up to the end of a cached box. */
#define MAX_HEAD_SIZE (XT_GS_HEAD_SIZE + sizeof(uint64) + 2 * sizeof(float) * XT_GS_AXES)

/* A value taken apart. */
typedef struct Serialized
{
	uint8 flags;
	const char *box; /* NULL if none is cached */
	const char *parts;
	const char *end;
} Serialized;

/* What a walk over all parts has seen. */
typedef struct Survey
{
	bool any_vertex;
	bool any_empty_part;
	bool any_wild; /* in the ordinates that were asked for */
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

static inline Serialized
take_apart(XtPacked bytes)
{
	Serialized value = {.flags = xt_gserialized_flags(bytes.data),
						.parts = bytes.data + XT_GS_HEAD_SIZE,
						.end = bytes.data + bytes.size};

	if ((value.flags & XT_GS_VERSION_2) && (value.flags & XT_GS_EXTENDED))
		value.parts += sizeof(uint64);
	if (value.flags & XT_GS_BOX)
	{
		int naxes =
			(value.flags & XT_GS_GEODETIC) ? 3 : xt_gserialized_ordinates(value.flags);

		value.box = value.parts;
		value.parts += 2 * sizeof(float) * naxes;
	}
	return value;
}

/* Step over the head of a part, and count the vertices that follow it. */
static inline Size
enter_part(const char **position, Survey *survey)
{
	uint32 type = xt_read_uint32(*position);
	uint32 count = xt_read_uint32(*position + sizeof(uint32));
	Size nvertices = 0;

	*position += XT_GS_PART_SIZE;
	if (type == XT_GS_POLYGON)
	{
		for (uint32 ring = 0; ring < count; ring++)
			nvertices += xt_read_uint32(*position + ring * sizeof(uint32));
		*position += TYPEALIGN(sizeof(double), count * sizeof(uint32));
	}
	else if (type == XT_GS_POINT || type == XT_GS_LINE || type == XT_GS_ARCS ||
			 type == XT_GS_TRIANGLE)
		nvertices = count;
	else if (count > 0)
		return 0;
	survey->any_empty_part |= nvertices == 0;
	survey->any_vertex |= nvertices > 0;
	return nvertices;
}

static inline Survey
survey_parts(const Serialized *value, bool with_z_and_m)
{
	int ordinates = xt_gserialized_ordinates(value->flags);
	const char *position = value->parts;
	Survey survey = {0};

	while (position < value->end)
	{
		for (Size left = enter_part(&position, &survey); left > 0; left--)
		{
			survey.any_wild |= !xt_is_tame(xt_read_double(position, 0));
			survey.any_wild |= !xt_is_tame(xt_read_double(position, 1));
			for (int i = 2; with_z_and_m && i < ordinates; i++)
				survey.any_wild |= !xt_is_tame(xt_read_double(position, i));
			position += ordinates * sizeof(double);
		}
	}
	return survey;
}

/* Where an axis is among a value's ordinates and cached sides; -1 if it is not. */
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

/* From pairs of float32: a cached box, or else PostGIS's own with all its axes. */
static inline XtBoxKind
box_of_sides(const Serialized *value, const char *sides, int naxes, uint64 *words)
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

/* The operations are PostGIS's, in its order, so that they round alike. */
static XtBoxKind
box_of_geodetic_point(uint8 flags, const char *vertex, int naxes, uint64 *words)
{
	double longitude = M_PI * xt_read_double(vertex, 0) / 180.0;
	double latitude = M_PI * xt_read_double(vertex, 1) / 180.0;
	double radius = cos(latitude);
	double place[3] = {radius * cos(longitude), radius * sin(longitude), sin(latitude)};

	return box_of_segment(flags, (char *) place, (char *) place, naxes, words);
}

/*
 * PostGIS's GiST key hides NaN and infinity and so may look empty.  Therefore
 * it is asked only about values that are known to be neither.
 */
static XtBoxKind
box_from_postgis(XtColumn *column, Datum datum, const Serialized *value, uint64 *words)
{
	Survey survey = survey_parts(value, true);
	XtPacked key;

	if (!survey.any_vertex)
		return XT_BOX_NONE;
	if (survey.any_wild)
		return XT_BOX_UNKNOWN;
	key = xt_postgis_gist_key(column, datum);
	if (key.size == 0)
		return XT_BOX_UNKNOWN;
	return box_of_sides(value, key.data, column->naxes, words);
}

static XtBoxKind
uncached_box(XtColumn *column, Datum datum, const Serialized *value, uint64 *words)
{
	const char *part = value->parts;
	uint32 type = xt_read_uint32(part);
	uint32 count = xt_read_uint32(part + sizeof(uint32));
	Size vertex_size = xt_gserialized_ordinates(value->flags) * sizeof(double);
	const char *first;

	if ((type == XT_GS_MULTIPOINT || type == XT_GS_MULTILINE) && count == 1)
	{
		part += XT_GS_PART_SIZE;
		type = xt_read_uint32(part);
		count = xt_read_uint32(part + sizeof(uint32));
	}
	first = part + XT_GS_PART_SIZE;
	if (value->flags & XT_GS_GEODETIC)
	{
		if (type == XT_GS_POINT && count == 1)
			return box_of_geodetic_point(value->flags, first, column->naxes, words);
	}
	else if ((type == XT_GS_POINT && count == 1) || (type == XT_GS_LINE && count == 2))
		return box_of_segment(value->flags, first, first + (count - 1) * vertex_size,
							  column->naxes, words);
	return box_from_postgis(column, datum, value, words);
}

XtBoxKind
xt_gserialized_box(XtColumn *column, Datum datum, Size inspect_size, uint64 *words)
{
	bool inspect = xt_varlena_size(datum) <= inspect_size;
	bool all_axes = column->naxes == XT_GS_AXES;
	Serialized value = take_apart(inspect ? xt_varlena_bytes(datum)
										  : xt_varlena_head(datum, MAX_HEAD_SIZE));
	XtBoxKind kind;

	if (value.box != NULL)
		kind = box_of_sides(&value, value.box, column->naxes, words);
	else
	{
		if (!inspect && xt_varlena_is_toasted(datum))
			value = take_apart(xt_varlena_bytes(datum));
		kind = uncached_box(column, datum, &value, words);
	}
	if (kind == XT_BOX_TAME && inspect)
	{
		Survey survey = survey_parts(&value, all_axes);

		/* An empty part can make <<->> give up, and answer zero. */
		if (survey.any_wild || (all_axes && survey.any_empty_part))
			kind = XT_BOX_WILD;
	}
	return kind;
}
