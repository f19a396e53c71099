/*
 * globe_sphere.h
 *	  The size of the earth, and places on it as vectors of the unit sphere.
 *
 * As in PostGIS, the x axis points to longitude 0 on the equator and the z axis to the
 * north pole, and an edge is the shorter arc of the great circle through its ends.
 * Angles, chords and margins are in radii of that sphere, of which 1e-7 is 64 cm.
 */
#ifndef XT_GLOBE_SPHERE_H
#define XT_GLOBE_SPHERE_H

#include "outline/edge.h"
#include "outline/globe.h"

/* WGS 84, in metres.  The least radius of curvature is at the equator. */
#define XT_MAJOR_AXIS 6378137.0
#define XT_MINOR_AXIS (XT_MAJOR_AXIS * (1 - 1 / 298.257223563))
#define XT_SPHERE_RADIUS ((2 * XT_MAJOR_AXIS + XT_MINOR_AXIS) / 3)
#define XT_LEAST_RADIUS (XT_MINOR_AXIS * XT_MINOR_AXIS / XT_MAJOR_AXIS)
#define XT_GREATEST_RADIUS (XT_MAJOR_AXIS * XT_MAJOR_AXIS / XT_MINOR_AXIS)

/* One less the square of the eccentricity. */
#define XT_SQUASH (XT_LEAST_RADIUS / XT_MAJOR_AXIS)

#define XT_DEGREE (M_PI / 180)

/* How far a vector may be from the one that PostGIS makes of the same degrees. */
#define XT_VECTOR_ERROR 2e-15

/* The square of the chord of 120 degrees.  A figure with a longer edge is not decided. */
#define XT_LONGEST_SQUARED_CHORD 3.0

typedef struct XtVector
{
	double x;
	double y;
	double z;
} XtVector;

XT_INLINE XtVector
xt_plus(XtVector a, XtVector b)
{
	return (XtVector) {a.x + b.x, a.y + b.y, a.z + b.z};
}

XT_INLINE XtVector
xt_minus(XtVector a, XtVector b)
{
	return (XtVector) {a.x - b.x, a.y - b.y, a.z - b.z};
}

XT_INLINE XtVector
xt_times(XtVector a, double factor)
{
	return (XtVector) {a.x * factor, a.y * factor, a.z * factor};
}

XT_INLINE double
xt_dot(XtVector a, XtVector b)
{
	return a.x * b.x + a.y * b.y + a.z * b.z;
}

XT_INLINE XtVector
xt_cross(XtVector a, XtVector b)
{
	return (XtVector) {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z,
					   a.x * b.y - a.y * b.x};
}

XT_INLINE double
xt_length(XtVector a)
{
	return sqrt(xt_dot(a, a));
}

XT_INLINE XtVector
xt_unit(XtVector a)
{
	return xt_times(a, 1 / xt_length(a));
}

XT_INLINE double
xt_squared_chord(XtVector a, XtVector b)
{
	return xt_dot(xt_minus(a, b), xt_minus(a, b));
}

/* The cross product of two unit vectors, without its loss of digits if they are near. */
XT_INLINE XtVector
xt_arc_normal(XtVector from, XtVector to)
{
	return xt_cross(from, xt_minus(to, from));
}

/* This formula is exact for near places and for opposite ones alike. */
XT_INLINE double
xt_angle_between(XtVector a, XtVector b)
{
	return 2 * atan2(xt_length(xt_minus(a, b)), xt_length(xt_plus(a, b)));
}

XT_INLINE double
xt_distance_to_axis(XtVector a)
{
	return sqrt(a.x * a.x + a.y * a.y);
}

/*
 * The vector of a longitude and latitude that are within their ranges.  Both angles are
 * reduced to 45 degrees, which is exact, and go through the series of sine and cosine
 * side by side.  That is several times quicker than the C library.
 */
XT_INLINE XtVector
xt_vector_of(XtVertex vertex)
{
	typedef double Pair __attribute__((vector_size(16)));
	typedef int64_t Bits __attribute__((vector_size(16)));
	Pair degrees = {vertex.x, vertex.y};
	Pair quarters = degrees * (1.0 / 90) + 0x1.8p52 - 0x1.8p52; /* rounded, -2 to 2 */
	Pair count = (Pair) ((Bits) quarters & INT64_MAX);
	Pair angle = (degrees - 90 * quarters) * XT_DEGREE;
	Pair a2 = angle * angle;
	Pair a4 = a2 * a2;
	Pair a8 = a4 * a4;
	Pair sine_tail =
		(-1 / 6.0 + a2 * (1 / 120.0)) + a4 * (-1 / 5040.0 + a2 * (1 / 362880.0)) +
		a8 * (-1 / 39916800.0 + a2 * (1 / 6227020800.0) - a4 * (1 / 1307674368000.0));
	Pair cosine_tail = (-1 / 2.0 + a2 * (1 / 24.0)) +
					   a4 * (-1 / 720.0 + a2 * (1 / 40320.0)) +
					   a8 * (-1 / 3628800.0 + a2 * (1 / 479001600.0) +
							 a4 * (-1 / 87178291200.0 + a2 * (1 / 20922789888000.0)));
	Pair reduced_sine = angle + angle * a2 * sine_tail;
	Pair reduced_cosine = 1 + a2 * cosine_tail;
	Pair quarters_sine = quarters * (2 - count);
	Pair quarters_cosine = 1 - count;
	Pair sine = reduced_sine * quarters_cosine + reduced_cosine * quarters_sine;
	Pair cosine = reduced_cosine * quarters_cosine - reduced_sine * quarters_sine;

	return (XtVector) {cosine[1] * cosine[0], cosine[1] * sine[0], sine[1]};
}

XT_INLINE XtGlobePoint
xt_point_of_vector(XtVector a)
{
	return (XtGlobePoint) {.vector = {a.x, a.y, a.z},
						   .normal =
							   XT_MAJOR_AXIS / sqrt(1 - (1 - XT_SQUASH) * a.z * a.z)};
}

XT_INLINE XtVector
xt_vector_of_point(const XtGlobePoint *point)
{
	return (XtVector) {point->vector[0], point->vector[1], point->vector[2]};
}

#endif
