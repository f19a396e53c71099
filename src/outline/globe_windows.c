/*
 * globe_windows.c
 *	  Windows in degrees that find, in a planar index, what is near on the globe.
 *
 * The main window holds every place within the radius.  That is enough for points.  But
 * the edges of other shapes leave their planar box, in two ways:
 *
 *	- A shape that spans 180 degrees of longitude can have edges anywhere.  Three
 *	  meridians that are less than 180 degrees apart find all such shapes.
 *	- In a narrower shape the edges bulge towards a pole, by more the wider it is.  The
 *	  main window is stretched towards the equator for the narrowest shapes.  A wider
 *	  one must cross a meridian some way to the side, and a stretch of that finds it.
 *
 * A window also finds each small shape that happens to lie on it.  So the stretches form
 * stairs, which are short near the main window, where the data is, and long far from it.
 */
#include <assert.h>
#include <float.h>

#include "outline/globe_sphere.h"

/* In radians.  PostGIS may find a short edge 1e-7 nearer than it is. */
#define MARGIN 2e-7

/* In degrees from the main window.  The last stair is a whole meridian. */
#define NSTAIRS 5
static const double stairs[NSTAIRS] = {1 / 3.0, 1, 3, 9, 27};

/* In degrees.  If the stairs would span more, the main window serves all widths. */
#define WIDEST_STAIRS 170

/* In degrees.  The longitudes may run past 180, and west is the lower. */
typedef struct Region
{
	double west;
	double east;
	double south;
	double north;
} Region;

typedef struct Windows
{
	double (*sides)[4];
	int count;
} Windows;

static void
add(Windows *windows, double west, double east, double south, double north)
{
	double *sides = windows->sides[windows->count++];

	assert(windows->count <= XT_GLOBE_MOST_WINDOWS && west <= east && south <= north);
	sides[0] = west;
	sides[1] = east;
	sides[2] = south;
	sides[3] = north;
}

static void
add_meridian(Windows *windows, double longitude, double south, double north)
{
	add(windows, remainder(longitude, 360), remainder(longitude, 360), south, north);
}

/* A region that crosses the antimeridian takes two windows. */
static void
add_region(Windows *windows, Region region)
{
	double west = remainder(region.west, 360);
	double east = west + (region.east - region.west);

	if (region.east - region.west >= 360)
		add(windows, -180, 180, region.south, region.north);
	else
	{
		add(windows, west, fmin(east, 180), region.south, region.north);
		if (east > 180)
			add(windows, -180, east - 360, region.south, region.north);
	}
}

/* The least size of a number from low to high. */
static double
least_size(double low, double high)
{
	return fmax(fmax(low, -high), 0);
}

/*
 * The greatest latitude, in radians, of a place that has at most this z and lies between
 * these distances from the axis.  Near a pole, the distances tell it much better than z.
 */
static double
top_latitude(double z, double least, double most)
{
	double by_axis = z > 0 ? acos(fmin(least, 1)) : -acos(fmin(most, 1));

	return fmin(asin(fmax(fmin(z, 1), -1)), by_axis);
}

/* Set the longitudes of a box that keeps clear of the axis, widened by an angle. */
static void
set_longitudes(Region *region, const double *box, double widening)
{
	double x = (box[0] + box[1]) / 2;
	double y = (box[2] + box[3]) / 2;
	double low = 0;
	double high = 0;

	for (int corner = 0; corner < 4; corner++)
	{
		double corner_x = box[corner % 2];
		double corner_y = box[2 + corner / 2];
		double turn = atan2(x * corner_y - y * corner_x, x * corner_x + y * corner_y);

		low = fmin(low, turn);
		high = fmax(high, turn);
	}
	region->west = (atan2(y, x) + low - widening) / XT_DEGREE;
	region->east = (atan2(y, x) + high + widening) / XT_DEGREE;
}

/* All the places that are within an angle of some place in the box. */
static Region
region_around(const double *box, double angle)
{
	double least = hypot(least_size(box[0], box[1]), least_size(box[2], box[3]));
	double most = hypot(fmax(-box[0], box[1]), fmax(-box[2], box[3]));
	double north = top_latitude(box[5], least, most);
	double south = fmin(-top_latitude(-box[4], least, most), north);
	double steepest = fmax(north, -south);
	Region region = {-180, 180, fmax((south - angle) / XT_DEGREE, -90),
					 fmin((north + angle) / XT_DEGREE, 90)};

	if (least > 0 && steepest + angle < M_PI_2)
		set_longitudes(&region, box, asin(fmin(sin(angle) / cos(steepest), 1)));
	return region;
}

/* Stretch a region to the latitude from which an edge so wide could bulge into it. */
static Region
stretched(Region region, double width)
{
	double factor = width < 180 ? cos(width / 2 * XT_DEGREE) : 0;

	if (region.south > 0)
		region.south = atan(tan(region.south * XT_DEGREE) * factor) / XT_DEGREE;
	if (region.north < 0)
		region.north = atan(tan(region.north * XT_DEGREE) * factor) / XT_DEGREE;
	return region;
}

static void
add_for_shapes(Windows *windows, Region region)
{
	double width = region.east - region.west;

	if (width + 2 * stairs[NSTAIRS - 1] > WIDEST_STAIRS)
	{
		add_region(windows, stretched(region, 180));
		add_meridian(windows, 0, -90, 90);
		return;
	}
	add_region(windows, stretched(region, width + 2 * stairs[0]));
	for (int i = 0; i < NSTAIRS - 1 && (region.south > 0 || region.north < 0); i++)
	{
		Region reach = stretched(region, width + 2 * stairs[i + 1]);
		double south = region.south > 0 ? reach.south : region.north;
		double north = region.south > 0 ? region.south : reach.north;

		add_meridian(windows, region.west - stairs[i], south, north);
		add_meridian(windows, region.east + stairs[i], south, north);
	}
	add_meridian(windows, region.west - stairs[NSTAIRS - 1], -90, 90);
	add_meridian(windows, region.east + stairs[NSTAIRS - 1], -90, 90);
	add_meridian(windows, region.west + width / 2 + 180, -90, 90);

	/*
	 * PostGIS may take the outside of a polygon for its inside if the polygon reaches the
	 * equator, longitude 0, and longitude 90 east or west.
	 */
	add_meridian(windows, -45, 0, 0);
	add_meridian(windows, 45, 0, 0);
}

int
xt_globe_windows(const float *box, double metres, bool only_points, double (*windows)[4])
{
	Windows list = {.sides = windows};
	double angle = metres / XT_LEAST_RADIUS + MARGIN;
	bool sound = metres >= 0 && angle < M_PI;
	double sides[6];

	for (int low = 0; low < 6; low += 2)
	{
		sound &= box[low] <= box[low + 1] && box[low] <= 1 && box[low + 1] >= -1;
		sides[low] = fmax(box[low], -1) - XT_VECTOR_ERROR;
		sides[low + 1] = fmin(box[low + 1], 1) + XT_VECTOR_ERROR;
	}
	if (!sound)
	{
		add(&list, -FLT_MAX, FLT_MAX, -FLT_MAX, FLT_MAX);
		return list.count;
	}
	if (only_points)
		add_region(&list, region_around(sides, angle));
	else
		add_for_shapes(&list, region_around(sides, angle));

	/* The cast to geography wraps what lies beyond the valid range to anywhere. */
	add(&list, -FLT_MAX, -180, -FLT_MAX, FLT_MAX);
	add(&list, 180, FLT_MAX, -FLT_MAX, FLT_MAX);
	add(&list, -180, 180, -FLT_MAX, -90);
	add(&list, -180, 180, 90, FLT_MAX);
	return list.count;
}
