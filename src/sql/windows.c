/*
 * windows.c
 *	  xtree_windows(): the boxes in which an index finds all that is near a value.
 *
 * In any doubt the result is one box that holds everything.  That is so too for a value
 * of another SRID than the column's: the rows must reach PostGIS, which raises an
 * error.  An empty value is near nothing, and has no box.
 */
#include "postgres.h"

#include "utils/array.h"
#include "utils/lsyscache.h"

#include "keys/degrees.h"
#include "keys/join_key.h"

/* Far more than a planar distance can err by: beside the coordinates, and at least. */
#define RELATIVE_SLACK 1e-9
#define ABSOLUTE_SLACK 1e-12

/* In radians.  PostGIS may find a short edge 1e-7 nearer than it is. */
#define ANGLE_SLACK 2e-7

/* No two places on the unit sphere are further apart. */
#define DIAMETER 2

/* What a call keeps from one row to the next. */
typedef struct Windowing
{
	XtColumn boxes; /* of the argument */
	Oid element;    /* of the result */
} Windowing;

static Windowing *
windowing_of(FmgrInfo *function, bool geography)
{
	if (function->fn_extra == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(function->fn_mcxt);
		Windowing *windowing = palloc(sizeof(Windowing));
		Oid *types;
		int nargs;

		windowing->element =
			get_element_type(get_func_signature(function->fn_oid, &types, &nargs));
		xt_join_column_init(&windowing->boxes, types[0], geography);
		function->fn_extra = windowing;
		MemoryContextSwitchTo(caller);
	}
	return function->fn_extra;
}

/* The box of the first argument.  It is unknown unless the value has this SRID. */
static XtBoxKind
read_box(FunctionCallInfo fcinfo, bool geography, int32 srid, uint64 *words)
{
	XtColumn *boxes = &windowing_of(fcinfo->flinfo, geography)->boxes;
	Datum value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(PG_GETARG_DATUM(0)));
	XtPacked bytes = xt_varlena_bytes(value);

	if (bytes.size < XT_GS_HEAD_SIZE || xt_gserialized_srid(bytes.data) != srid)
		return XT_BOX_UNKNOWN;
	return xt_gserialized_box(boxes, value, SIZE_MAX, words);
}

static Datum
make_array(FunctionCallInfo fcinfo, Datum *windows, int count)
{
	const Windowing *windowing = fcinfo->flinfo->fn_extra;

	return PointerGetDatum(
		construct_array(windows, count, windowing->element, -1, false, TYPALIGN_DOUBLE));
}

/* The body is all that follows the SRID and the flags. */
static Datum
make_value(int32 srid, uint8 flags, const void *body, Size size)
{
	char *value = palloc(VARHDRSZ + XT_GS_HEAD_SIZE + size);

	Assert(size >= XT_GS_PART_SIZE);
	SET_VARSIZE(value, VARHDRSZ + XT_GS_HEAD_SIZE + size);
	xt_gserialized_point_head(VARDATA(value), srid, flags);
	memcpy(VARDATA(value) + XT_GS_HEAD_SIZE, body, size);
	return PointerGetDatum(value);
}

/* A line from corner to corner of a box, whose sides are low and high x, and then y. */
static Datum
make_diagonal(const double *sides)
{
	struct
	{
		uint32 type;
		uint32 count;
		double vertices[2][2];
	} line = {XT_GS_LINE, 2, {{0}}};

	for (int i = 0; i < 4; i++)
		line.vertices[i % 2][i / 2] = xt_clamp_to_float(sides[i]);
	return make_value(0, 0, &line, sizeof(line));
}

/* A geography's operators read only its cached box, so any point can carry one. */
static Datum
make_carrier(const uint64 *words)
{
	struct
	{
		float box[XT_GLOBE_AXES][2];
		uint32 type;
		uint32 count;
		double vertex[2];
	} point = {.type = XT_GS_POINT, .count = 1};

	for (int axis = 0; axis < XT_GLOBE_AXES; axis++)
	{
		point.box[axis][0] = xt_span_low(words[axis]);
		point.box[axis][1] = xt_span_high(words[axis]);
	}
	return make_value(XT_WGS84_SRID, XT_GS_GEODETIC | XT_GS_BOX, &point, sizeof(point));
}

PG_FUNCTION_INFO_V1(xtree_windows_in_plane);

/* Every distance is less than NaN. */
Datum
xtree_windows_in_plane(PG_FUNCTION_ARGS)
{
	double sides[] = {-FLT_MAX, FLT_MAX, -FLT_MAX, FLT_MAX};
	double radius = PG_GETARG_FLOAT8(1);
	int32 srid = PG_GETARG_INT32(2);
	uint64 words[XT_PLANE_AXES];
	XtBoxKind kind = read_box(fcinfo, false, srid, words);
	Datum window;

	if (kind == XT_BOX_TAME && !isnan(radius))
	{
		double reach = Max(radius, 0);
		double magnitude = reach;

		for (int i = 0; i < 4; i++)
		{
			sides[i] =
				i % 2 == 0 ? xt_span_low(words[i / 2]) : xt_span_high(words[i / 2]);
			magnitude += fabs(sides[i]);
		}
		reach += magnitude * RELATIVE_SLACK + ABSOLUTE_SLACK;
		for (int i = 0; i < 4; i++)
			sides[i] += i % 2 == 0 ? -reach : reach;
	}
	window = make_diagonal(sides);
	return make_array(fcinfo, &window, kind != XT_BOX_NONE);
}

PG_FUNCTION_INFO_V1(xtree_windows_on_globe);

Datum
xtree_windows_on_globe(PG_FUNCTION_ARGS)
{
	double metres = PG_GETARG_FLOAT8(1);
	uint64 words[XT_GLOBE_AXES];
	XtBoxKind kind = read_box(fcinfo, true, XT_WGS84_SRID, words);
	double reach = Max(metres, 0) * XT_UNITS_PER_METRE + ANGLE_SLACK;
	Datum window;

	for (int axis = 0; axis < XT_GLOBE_AXES; axis++)
		words[axis] =
			kind == XT_BOX_TAME && !isnan(metres)
				? xt_span_around(Max(xt_span_low(words[axis]) - reach, -DIAMETER),
								 Min(xt_span_high(words[axis]) + reach, DIAMETER))
				: xt_span_word(-DIAMETER, DIAMETER);
	window = make_carrier(words);
	return make_array(fcinfo, &window, kind != XT_BOX_NONE);
}

PG_FUNCTION_INFO_V1(xtree_windows_in_degrees);

Datum
xtree_windows_in_degrees(PG_FUNCTION_ARGS)
{
	double sides[XT_GLOBE_MOST_WINDOWS][4] = {{-FLT_MAX, FLT_MAX, -FLT_MAX, FLT_MAX}};
	Datum windows[XT_GLOBE_MOST_WINDOWS];
	uint64 words[XT_GLOBE_AXES];
	XtBoxKind kind = read_box(fcinfo, true, XT_WGS84_SRID, words);
	int count = kind != XT_BOX_NONE;

	if (kind == XT_BOX_TAME)
		count =
			xt_windows_in_degrees(words, PG_GETARG_FLOAT8(1), PG_GETARG_BOOL(2), sides);
	for (int i = 0; i < count; i++)
		windows[i] = make_diagonal(sides[i]);
	return make_array(fcinfo, windows, count);
}
