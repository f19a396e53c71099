/*
 * degrees.h
 *	  Where a planar index in degrees has what is near a geography's box.
 */
#ifndef XT_DEGREES_H
#define XT_DEGREES_H

#include "keys/span.h"
#include "outline/globe.h"

#define XT_WGS84_SRID 4326

/* As xt_globe_windows(), for a box that has a word for each of its three axes. */
static inline int
xt_windows_in_degrees(const uint64 *words, double metres, bool only_points,
					  double (*windows)[4])
{
	float box[6];

	for (size_t i = 0; i < lengthof(box); i++)
		box[i] = i % 2 == 0 ? xt_span_low(words[i / 2]) : xt_span_high(words[i / 2]);
	return xt_globe_windows(box, metres, only_points, windows);
}

#endif
