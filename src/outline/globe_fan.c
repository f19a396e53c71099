/*
 * globe_fan.c
 *	  The directions in which a polygon's vertices lie from its outside point.
 */
#include "outline/globe_fan.h"

#include <assert.h>

#include "outline/globe_stab.h"

/* The outside point and its opposite must be this far from the polygon's box. */
#define LEAST_CLEARANCE 1e-6

/* So many bits at each end stay clear, and stand for all the bearings beyond. */
#define SPARE_BITS 2

/* The bearings of the stabs that pass within some distance of a vertex. */
typedef struct Bearings
{
	double low;
	double high;
} Bearings;

XT_INLINE Bearings
bearings_near(const XtFan *fan, XtVector vertex, double distance)
{
	double size;
	double bearing = xt_fan_bearing(fan, vertex, &size);

	/* The size overstates the sine by up to 1.42, and an angle its sine by up to 1.58. */
	return (Bearings) {bearing - 3 * distance / size, bearing + 3 * distance / size};
}

/* A stab that keeps this far from all the vertices is in no doubt about any edge. */
static double
safe_distance(const XtVector *vertices, uint32_t count, const XtOutside *outside,
			  bool polar)
{
	double longest = 0;

	for (uint32_t i = 1; i < count; i++)
		longest = XT_MAX(longest, xt_squared_chord(vertices[i - 1], vertices[i]));
	return xt_stab_margin(outside, XT_FAN_LEAST_SINE, polar) +
		   XT_STAB_LEAST_ANGLE * sqrt(longest);
}

/* Set the fan's directions and range.  False if it would be of no use. */
static bool
aim(XtFan *fan, const XtVector *vertices, XtVector outside, double distance)
{
	Bearings all = {INFINITY, -INFINITY};
	double covered = 0;

	fan->aside = xt_unit(xt_arc_normal(outside, vertices[0]));
	fan->ahead = xt_cross(fan->aside, outside);
	for (uint32_t i = 0; i < fan->count; i++)
	{
		Bearings some = bearings_near(fan, vertices[i], distance);

		/* A range that passes 1 would go on at -1. */
		if (!(some.low > -1 && some.high < 1))
			return false;
		all = (Bearings) {XT_MIN(all.low, some.low), XT_MAX(all.high, some.high)};
		covered += some.high - some.low;
	}
	fan->scale =
		((double) fan->count * XT_FAN_WORD_BITS - 2 * SPARE_BITS) / (all.high - all.low);
	fan->low = all.low - SPARE_BITS / fan->scale;
	/* This bounds the bits to be set, and so the work. */
	return covered <= 8 * (all.high - all.low);
}

void
xt_fan_fill(XtFan *fan, uint32_t *words, const XtVector *vertices,
			const XtBracket *bracket, const XtOutside *outside, bool polar)
{
	const XtVector *own = &vertices[fan->first];
	double distance = safe_distance(own, fan->count, outside, polar);

	if (xt_globe_box_holds(&bracket->outer, outside->place, LEAST_CLEARANCE) ||
		xt_globe_box_holds(&bracket->outer, xt_times(outside->place, -1),
						   LEAST_CLEARANCE) ||
		!aim(fan, own, outside->place, distance))
	{
		*fan = (XtFan) {.first = fan->first, .count = fan->count};
		return;
	}
	for (uint32_t i = 0; i < fan->count; i++)
	{
		Bearings some = bearings_near(fan, own[i], distance);
		uint32_t last = (uint32_t) ((some.high - fan->low) * fan->scale);

		assert(last < fan->count * XT_FAN_WORD_BITS - 1);
		for (uint32_t bit = (uint32_t) ((some.low - fan->low) * fan->scale); bit <= last;
			 bit++)
			words[fan->first + bit / XT_FAN_WORD_BITS] |= 1U << (bit % XT_FAN_WORD_BITS);
	}
}
