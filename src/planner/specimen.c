/*
 * specimen.c
 *	  A value that an estimate looks at, and the chance that two of them match.
 *
 * A box holds more than its shape, so a pair whose boxes pass is put to xtree's own test.
 * A point's box tells where the point is.  Another shape must be fetched from its table,
 * unless it is small beside the other of the pair, or too large to read.  A disc of about
 * the size of its box then stands for it.
 *
 * A geometry that the call casts to geography is tested as it is stored, on the map.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "index/entry.h"
#include "keys/degrees.h"
#include "planner/specimen.h"

/* For a pair that the test leaves open.  Most such pairs touch, and many match. */
#define UNSURE_CHANCE 0.6

/* A disc stands for a shape if the other, with the radius, is so many times larger. */
#define DISC_RATIO 3

/* In the budget, testing so many bytes of a value counts as unpacking one. */
#define TESTED_BYTES 32

/* Without outlines, each edge of one shape may be tested against each of the other. */
#define TESTED_PAIRS_OF_BYTES 1024

/* And finding a row counts as so many bytes. */
#define BYTES_PER_FETCH 1024

#define RADIANS_PER_DEGREE (M_PI / 180)

void
xt_specimen_column(XtColumn *column, Oid type, XtSurface surface)
{
	xt_join_column_init(column, type, surface == XT_GLOBE);
	((XtPostgisColumn *) column->state)->never_ask = true;
}

static double
middle(uint64 word)
{
	return ((double) xt_span_low(word) + xt_span_high(word)) / 2;
}

/* A box around the corners of a box in degrees, and around the middles between them. */
static XtBoxWords
box_on_globe(const uint64 *degrees)
{
	const double xs[] = {middle(degrees[0]), xt_span_low(degrees[0]),
						 xt_span_high(degrees[0])};
	const double ys[] = {middle(degrees[1]), xt_span_low(degrees[1]),
						 xt_span_high(degrees[1])};
	bool is_point = (uint32) degrees[0] - (degrees[0] >> 32) <= 1 &&
					(uint32) degrees[1] - (degrees[1] >> 32) <= 1;
	double low[] = {1, 1, 1};
	double high[] = {-1, -1, -1};
	XtBoxWords box;

	for (int i = 0; i < (is_point ? 1 : 9); i++)
	{
		double longitude = xs[i % 3] * RADIANS_PER_DEGREE;
		double latitude = ys[i / 3] * RADIANS_PER_DEGREE;
		double place[] = {cos(latitude) * cos(longitude), cos(latitude) * sin(longitude),
						  sin(latitude)};

		for (int axis = 0; axis < XT_GLOBE_AXES; axis++)
		{
			low[axis] = Min(low[axis], place[axis]);
			high[axis] = Max(high[axis], place[axis]);
		}
	}
	for (int axis = 0; axis < XT_GLOBE_AXES; axis++)
		box.words[axis] = xt_span_around(low[axis], high[axis]);
	return box;
}

XtSpecimen
xt_specimen_of_row(const XtMember *member, const uint64 *words, ItemPointerData row)
{
	XtSpecimen specimen = {.member = member->attribute > 0 ? member : NULL, .row = row};

	if (member->in_degrees)
		specimen.box = box_on_globe(words);
	else
		memcpy(specimen.box.words, words, sizeof(specimen.box.words));
	return specimen;
}

XtSpecimen
xt_specimen_of_entry(const XtMember *member, const XtDraw *entry)
{
	ItemPointerData row;

	xt_ref_tid(entry->ref, &row);
	return xt_specimen_of_row(member, entry->words, row);
}

/* A point's box is rounded outward, by one step at most. */
static bool
is_point(const XtCriterion *criterion, const XtSpecimen *specimen)
{
	for (int axis = 0; axis < xt_surface_axes(criterion->surface); axis++)
		if ((uint32) specimen->box.words[axis] - (specimen->box.words[axis] >> 32) > 1)
			return false;
	return true;
}

/* The radius of the disc that may stand for a specimen, in the criterion's unit. */
static double
disc_radius(const XtCriterion *criterion, const XtSpecimen *specimen)
{
	double sides = 0;

	for (int axis = 0; axis < xt_surface_axes(criterion->surface); axis++)
		sides += (double) xt_span_high(specimen->box.words[axis]) -
				 xt_span_low(specimen->box.words[axis]);
	return criterion->surface == XT_PLANE ? sides / 4 : sides / 5 / XT_UNITS_PER_METRE;
}

bool
xt_specimen_fills_box(const XtCriterion *criterion, const XtSpecimen *specimen)
{
	XtFigure figure;

	if (is_point(criterion, specimen))
		return true;
	if (criterion->surface != XT_PLANE || specimen->value.data == NULL)
		return false;
	xt_figure_read(&figure, specimen->value.data, specimen->value.size);
	return figure.rectangle;
}

/* Whether a small shape matches a large one just where a point in its place would. */
static bool
suits_discs(const XtFunction *function)
{
	return function->pattern == 0 &&
		   (function->boxes == XT_BOXES_NEAR || function->boxes == XT_BOXES_FIRST_HOLDS ||
			function->boxes == XT_BOXES_SECOND_HOLDS ||
			function->predicate == XT_INTERSECTS || function->predicate == XT_COVERS ||
			function->predicate == XT_COVERED_BY);
}

static bool
wants_row(const XtCriterion *criterion, const XtSpecimen *specimen,
		  const XtSpecimen *other)
{
	return specimen->member != NULL && specimen->value.data == NULL &&
		   !is_point(criterion, specimen) &&
		   (!suits_discs(criterion->function) ||
			DISC_RATIO * disc_radius(criterion, specimen) >
				disc_radius(criterion, other) + criterion->radius);
}

bool
xt_pair_wants_rows(const XtCriterion *criterion, XtSpecimen *const *pair)
{
	return wants_row(criterion, pair[0], pair[1]) ||
		   wants_row(criterion, pair[1], pair[0]);
}

/* With this snapshot, a SERIALIZABLE transaction takes no predicate lock. */
static XtPacked
read_row(const XtMember *member, ItemPointerData row, XtReading *reading)
{
	Relation rel = table_open(member->table, NoLock);
	TupleTableSlot *slot = table_slot_create(rel, NULL);
	XtPacked value = {0};
	bool isnull = true;
	Datum stored = 0;

	reading->budget -= BYTES_PER_FETCH;
	if (rel->rd_tableam == GetHeapamTableAmRoutine() &&
		table_tuple_fetch_row_version(rel, &row, SnapshotSelf, slot))
		stored = slot_getattr(slot, member->attribute, &isnull);

	/* One value may take half of what is left. */
	if (!isnull && 2 * (double) xt_varlena_size(stored) <= reading->budget)
	{
		value = xt_varlena_bytes(datumCopy(stored, false, -1));
		reading->budget -= (double) value.size;
	}
	ExecDropSingleTupleTableSlot(slot);
	table_close(rel, NoLock);
	return value;
}

static void
fetch(XtSpecimen *specimen, XtReading *reading)
{
	XtSpecimen *known;
	ListCell *cell;

	foreach(cell, reading->fetched)
	{
		known = lfirst(cell);
		if (known->member == specimen->member &&
			ItemPointerEquals(&known->row, &specimen->row))
		{
			specimen->value = known->value;
			return;
		}
	}
	if (reading->budget <= BYTES_PER_FETCH)
		return;
	specimen->value = read_row(specimen->member, specimen->row, reading);
	known = palloc(sizeof(XtSpecimen));
	*known = *specimen;
	reading->fetched = lappend(reading->fetched, known);
}

/* The middle of a specimen's box, in degrees if the box is geocentric. */
static void
find_centre(const XtCriterion *criterion, const XtSpecimen *specimen, double *xy)
{
	double x = middle(specimen->box.words[0]);
	double y = middle(specimen->box.words[1]);

	xy[0] = x;
	xy[1] = y;
	if (criterion->surface == XT_PLANE)
		return;
	xy[0] = atan2(y, x) / RADIANS_PER_DEGREE;
	xy[1] = atan2(middle(specimen->box.words[2]), hypot(x, y)) / RADIANS_PER_DEGREE;
}

static void
read_point(XtOperand *operand, XtSurface surface, const double *xy, int32 srid)
{
	char point[XT_GS_POINT_HEAD_SIZE + 2 * sizeof(double)];

	xt_gserialized_point_head(point, surface == XT_GLOBE ? XT_WGS84_SRID : srid,
							  surface == XT_GLOBE ? XT_GS_GEODETIC : 0);
	memcpy(point + XT_GS_POINT_HEAD_SIZE, xy, 2 * sizeof(double));
	xt_operand_read(operand, surface, (XtPacked) {point, sizeof(point)});
}

/* The radius in degrees of a circle on the map that covers as much, near a specimen. */
static double
to_degrees(const XtCriterion *criterion, const XtSpecimen *near, double metres)
{
	double xy[2];

	find_centre(criterion, near, xy);
	return metres * XT_UNITS_PER_METRE / RADIANS_PER_DEGREE /
		   sqrt(Max(cos(xy[1] * RADIANS_PER_DEGREE), FLT_EPSILON));
}

static XtSurface
surface_of_value(const XtCriterion *criterion, const XtSpecimen *specimen)
{
	return specimen->member != NULL && specimen->member->in_degrees ? XT_PLANE
																	: criterion->surface;
}

/* Fetch the values that are wanted, and say which can be tested, and on which surface. */
static XtSurface
choose_values(const XtCriterion *criterion, XtSpecimen *const *pair, XtReading *reading,
			  bool *has_value)
{
	XtSurface surface = criterion->surface;

	for (int i = 0; i < 2; i++)
	{
		if (reading->may_fetch && wants_row(criterion, pair[i], pair[1 - i]))
			fetch(pair[i], reading);
		has_value[i] = pair[i]->value.size >= XT_GS_HEAD_SIZE &&
					   (reading->budget > 0 || pair[i]->value.size <= XT_SMALL_VALUE);
		if (has_value[i] && surface_of_value(criterion, pair[i]) == XT_PLANE)
			surface = XT_PLANE;
	}
	for (int i = 0; i < 2; i++)
		has_value[i] &= surface_of_value(criterion, pair[i]) == surface;
	if (has_value[0] && has_value[1])
	{
		double cost = (double) pair[0]->value.size * (double) pair[1]->value.size /
					  TESTED_PAIRS_OF_BYTES;

		if (cost <= Max(reading->budget / 8, BYTES_PER_FETCH))
			reading->budget -= cost;
		else
			has_value[pair[1]->value.size < pair[0]->value.size] = false;
	}
	return surface;
}

static XtVerdict
decide_near(XtSurface surface, const XtOperand *operands, double distance)
{
	XtPredicate predicate = distance > 0 ? XT_DWITHIN : XT_INTERSECTS;

	return surface == XT_PLANE
			   ? xt_decide(predicate, &operands[0].plane, &operands[1].plane, distance)
			   : xt_globe_decide(predicate, &operands[0].globe, &operands[1].globe,
								 distance, false);
}

/* Whether an argument must lie within the other, and not just reach it. */
static bool
is_held(XtBoxRule rule, int place)
{
	return rule == (place == 0 ? XT_BOXES_SECOND_HOLDS : XT_BOXES_FIRST_HOLDS);
}

double
xt_chance_of_match(const XtCriterion *criterion, XtSpecimen *const *pair,
				   XtReading *reading)
{
	bool has_value[2];
	XtSurface surface = choose_values(criterion, pair, reading, has_value);
	bool exact = surface == criterion->surface;
	double reach = criterion->radius;
	XtOperand operands[2];
	XtVerdict verdict;
	int32 srid = 0;

	for (int i = 0; i < 2; i++)
		if (has_value[i])
		{
			reading->budget -= (double) pair[i]->value.size / TESTED_BYTES;
			srid = xt_gserialized_srid(pair[i]->value.data);
			xt_operand_read(&operands[i], surface, pair[i]->value);
		}
	for (int i = 0; i < 2; i++)
	{
		double centre[2];

		if (has_value[i])
			continue;
		find_centre(criterion, pair[i], centre);
		read_point(&operands[i], surface, centre, srid);
		if (is_point(criterion, pair[i]))
			continue;
		exact = false;
		reach += is_held(criterion->rule, i) ? 0 : disc_radius(criterion, pair[i]);
	}
	if (surface != criterion->surface)
		reach = to_degrees(criterion, pair[has_value[0]], reach);
	verdict = exact ? criterion->function->decide(criterion->function, &operands[0],
												  &operands[1], criterion->arguments)
					: decide_near(surface, operands, reach);
	return verdict == XT_UNSURE ? UNSURE_CHANCE : verdict == XT_YES;
}
