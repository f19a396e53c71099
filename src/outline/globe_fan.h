/*
 * globe_fan.h
 *	  The directions in which a polygon's vertices lie from its outside point.
 *
 * A no for a multipolygon needs a stab of each part, even of hundreds of far islands.  A
 * far point is outside the island in any case, so all that matters is whether the stab
 * passes close to a vertex.  A fan rules that out for most points with one bit.
 */
#ifndef XT_GLOBE_FAN_H
#define XT_GLOBE_FAN_H

#include "outline/globe_outside.h"

/* A fan has a word of bits for each vertex, and a set bit is a doubtful direction. */
#define XT_FAN_WORD_BITS 32

/* A fan clears no point that is nearer to the outside point or to its opposite. */
#define XT_FAN_LEAST_SINE 1e-3

typedef struct XtFan
{
	XtVector
		ahead; /* at the outside point, towards the polygon; zero if the fan is void */
	XtVector aside;
	double low;     /* the bearing of the first bit */
	double scale;   /* bits to a unit of bearing */
	uint32_t first; /* vertex of the outline, and word */
	uint32_t count; /* of vertices, and of words */
} XtFan;

/*
 * Fill a fan whose first and count are set, and its words, which must be zero.  The
 * arrays are those of the whole outline.  Polar is as in XtGlobeSurvey, of this polygon.
 */
extern void xt_fan_fill(XtFan *fan, uint32_t *words, const XtVector *vertices,
						const XtBracket *bracket, const XtOutside *outside, bool polar);

/*
 * The bearing of a place, from -1 to 1.  It grows with the angle, at most as fast, and is
 * the same for opposite directions.  The size is at least the sine of the distance.
 */
XT_INLINE double
xt_fan_bearing(const XtFan *fan, XtVector place, double *size)
{
	double ahead = xt_dot(place, fan->ahead);
	double aside = xt_dot(place, fan->aside);

	*size = fabs(ahead) + fabs(aside);
	return aside / copysign(*size, ahead);
}

/*
 * Does PostGIS certainly cross an even number of the polygon's edges?  Both the point and
 * its opposite must be well outside the polygon's box.
 */
XT_INLINE bool
xt_fan_clears(const XtFan *fan, const uint32_t *words, XtVector point)
{
	double size;
	double position = (xt_fan_bearing(fan, point, &size) - fan->low) * fan->scale;
	double last = (double) fan->count * XT_FAN_WORD_BITS - 1;
	uint32_t bit;

	if (size < M_SQRT2 * XT_FAN_LEAST_SINE)
		return false;
	position = XT_MAX(position, 0.0);
	bit = (uint32_t) XT_MIN(position, last);
	return (words[fan->first + bit / XT_FAN_WORD_BITS] >> (bit % XT_FAN_WORD_BITS) & 1) ==
		   0;
}

#endif
