/*
 * boxes.c
 *	  Finds and widens the boxes of a join's arguments.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "join/boxes.h"
#include "tree/shape.h"

#define WGS84_SRID 4326

/* These take in a value's head and its cached box. */
#define HEAD_BYTES 64

/* A shorter value than this is a point. */
#define SHORTEST_LINE (XT_GS_POINT_HEAD_SIZE + 4 * sizeof(double))

/*
 * On the unit sphere.  One place can have two names, as at a pole, whose boxes differ by
 * rounding.  And PostGIS takes a point for being on an edge up to a few times 1e-7 away.
 */
#define POINT_SLACK 1e-9
#define EDGE_SLACK 1e-6

/* The spheroid is measured along so many degrees of a meridian, at the equator. */
#define MEASURED_DEGREES 0.01

void
xt_boxer_init(XtBoxer *boxer, const XtCall *call, bool checks_srids, XtTester *tester,
			  const NullableDatum *arguments)
{
	*boxer = (XtBoxer) {.rule = xt_box_rule(call),
						.is_operator = call->function->result == XT_RESULT_BOXES,
						.checks_srids = checks_srids,
						.tester = tester,
						.arguments = arguments,
						.measured_srid = WGS84_SRID};
	xt_join_column_init(&boxer->column, getBaseType(exprType(linitial(call->arguments))),
						call->function->surface == XT_GLOBE);

	/* A condition may keep the call from ever seeing the row. */
	((XtPostgisColumn *) boxer->column.state)->never_fail = true;
}

static bool
is_within(const XtBoxer *boxer, NullableDatum *arguments, double metres)
{
	arguments[boxer->tester->function->radius] =
		(NullableDatum) {Float8GetDatum(metres), false};
	return DatumGetBool(xt_tester_ask(boxer->tester, arguments).value);
}

/*
 * A spheroid curves most along a meridian at the equator, so no metre spans a larger
 * angle than there.  The call itself tells, to within a hundredth, how long a short arc
 * is.
 */
static double
measure_spheroid(const XtBoxer *boxer, int32 srid)
{
	static const double ends[2][2] = {{0, 0}, {0, MEASURED_DEGREES}};
	NullableDatum arguments[XT_MOST_ARGUMENTS];
	double shorter = 1e-9;
	double longer = 1e15;

	memcpy(arguments, boxer->arguments, sizeof(arguments));
	for (int i = 0; i < 2; i++)
		arguments[i] = (NullableDatum) {
			xt_gserialized_make_point(srid, XT_GS_GEODETIC, ends[i]), false};
	while (longer > shorter * 1.01)
	{
		double middle = sqrt(shorter * longer);

		*(is_within(boxer, arguments, middle) ? &longer : &shorter) = middle;
	}
	return MEASURED_DEGREES * (M_PI / 180) / shorter * 1.01;
}

static double
reach_on_globe(XtBoxer *boxer, int32 srid, Size size, double radius)
{
	double slack = size < SHORTEST_LINE ? POINT_SLACK : EDGE_SLACK;

	if (radius == 0)
		return slack;
	if (srid == WGS84_SRID)
		return radius * XT_UNITS_PER_METRE + slack;
	if (srid != boxer->measured_srid)
		boxer->units_per_metre = measure_spheroid(boxer, srid);
	boxer->measured_srid = srid;
	return radius * boxer->units_per_metre + slack;
}

/* As much of a value as its box needs, fetched only once. */
static Datum
fetch_head(Datum value)
{
	struct varlena *head;

	if (likely(!xt_varlena_is_toasted(value)))
		return value;
	head = PG_DETOAST_DATUM_SLICE(value, 0, HEAD_BYTES);
	if (VARSIZE_ANY_EXHDR(head) >= XT_GS_HEAD_SIZE &&
		(xt_gserialized_flags(VARDATA_ANY(head)) & XT_GS_BOX))
		return PointerGetDatum(head);
	return PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
}

static XtKeyState
state_of(const XtBoxer *boxer, XtBoxKind kind, const uint64 *words)
{
	switch (kind)
	{
		case XT_BOX_TAME:
			/* A geography with M alone hides an axis, which && sometimes compares. */
			return boxer->is_operator && words[boxer->column.naxes - 1] == XT_WHOLE_SPAN
					   ? XT_KEY_ODD
					   : XT_KEY_BOXED;
		case XT_BOX_NONE:
			return boxer->rule == XT_BOXES_SAME ? XT_KEY_ODD : XT_KEY_EMPTY;
		case XT_BOX_WILD:
		case XT_BOX_UNKNOWN:
			return XT_KEY_ODD;
	}
	pg_unreachable();
}

void
xt_box_of_any(XtBoxer *boxer, Datum value, double radius, XtJoinBox *box)
{
	Datum head = fetch_head(value);
	XtPacked bytes = xt_varlena_bytes(head);
	int32 srid = bytes.size >= XT_GS_HEAD_SIZE ? xt_gserialized_srid(bytes.data) : 0;
	uint64 *words = box->box.words;
	double reach;

	box->srid = boxer->checks_srids ? srid : 0;
	box->state =
		state_of(boxer, xt_gserialized_box(&boxer->column, head, 0, words), words);

	/* PostGIS is to say what a negative radius, or NaN, means. */
	if (!(radius >= 0))
		box->state = XT_KEY_ODD;
	if (box->state != XT_KEY_BOXED || boxer->is_operator)
		return;
	reach = boxer->column.naxes == XT_PLANE_AXES
				? radius * XT_DISTANCE_MARGIN
				: reach_on_globe(boxer, srid, bytes.size, radius);
	for (int i = 0; i < boxer->column.naxes && reach > 0; i++)
		words[i] =
			xt_span_around(xt_span_low(words[i]) - reach, xt_span_high(words[i]) + reach);
}

StrategyNumber
xt_box_strategy(const XtBoxer *boxer, int argument)
{
	switch (boxer->rule)
	{
		case XT_BOXES_NEAR:
		case XT_BOXES_MEET:
			return RTOverlapStrategyNumber;
		case XT_BOXES_FIRST_HOLDS:
			return argument == 0 ? RTContainsStrategyNumber : RTContainedByStrategyNumber;
		case XT_BOXES_SECOND_HOLDS:
			return argument == 1 ? RTContainsStrategyNumber : RTContainedByStrategyNumber;
		case XT_BOXES_SAME:
			return RTSameStrategyNumber;
		case XT_BOXES_ANY:
		case XT_BOXES_BY_PATTERN:
			break;
	}
	elog(ERROR, "a spatial join's call implies nothing about boxes");
}

bool
xt_boxes_allow(const XtBoxer *boxer, const XtJoinBox *first, const XtJoinBox *second)
{
	StrategyNumber strategy = xt_box_strategy(boxer, 0);

	if (first->state == XT_KEY_ODD || second->state == XT_KEY_ODD ||
		first->srid != second->srid)
		return true;
	if (first->state != XT_KEY_BOXED || second->state != XT_KEY_BOXED)
		return false;
	for (int i = 0; i < boxer->column.naxes; i++)
	{
		uint64 word = first->box.words[i];
		XtRange range = XT_RANGE_ALL;

		xt_narrow_span(&range, strategy, xt_exact_sides(second->box.words[i]));
		if (!xt_range_accepts(&range, word >> 32, (uint32) word))
			return false;
	}
	return true;
}
