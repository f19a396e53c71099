/*
 * atlas.h
 *	  Drawings put on the globe as geographies, and slow but plain geometry of the sphere.
 */
#ifndef XT_TEST_ATLAS_H
#define XT_TEST_ATLAS_H

#include "outline/globe_sphere.h"
#include "support/drawing.h"

/*
 * Where a drawing lies.  It is projected from the plane that touches the globe at its dot
 * (0, 0), so that its straight lines are great circles and its unit is an angle.  A flat
 * site instead adds the dots to its own degrees, in units of so many degrees.
 */
typedef struct Site
{
	XtVertex origin;
	double unit;
	bool flat;
} Site;

#define DEGREE_SITE ((Site) {.unit = 1, .flat = true})

/* Of a pen, only the flags, multi and srid count here. */
#define GLOBE_PEN                                                                        \
	((Pen) {.flags = XT_GS_VERSION_2 | XT_GS_BOX | XT_GS_GEODETIC, .srid = 4326})

/* A geography as figures: in place, and then prepared if it can be. */
typedef struct Globes
{
	XtGlobeFigure figures[2];
	int count;
	char *bytes;
	size_t size;
	void *outline;
} Globes;

/* From -1 to 1. */
extern double random_spread(uint64_t *random);

/* Anywhere, but often at a pole, on the antimeridian or on an axis. */
extern XtVertex place_at_random(uint64_t *random);

/* GLOBE_PEN with Z, M, another version and so on. */
extern Pen globe_pen_at_random(uint64_t *random);

/* The degrees of a point of a site's plane. */
extern XtVertex site_place(Site site, double x, double y);

/* These two use the C library, so that they can check the engine's own. */
extern XtVector atlas_vector(XtVertex place);
extern XtVertex atlas_place(XtVector vector);

/* The place of a drawing's edges that is nearest to a point, found by bisection. */
extern XtVector atlas_nearest(const Drawing *drawing, Site site, XtVector point);

/* The geocentric box of a drawing, much as PostGIS would store it. */
extern void atlas_box(const Drawing *drawing, Site site, float *box);

/* This takes over the malloc'd bytes.  The outline is moved after it is built. */
extern Globes globes_of_bytes(char *bytes, size_t size);
extern Globes globes_of_drawing(const Drawing *drawing, Site site, Pen pen);
extern Globes globes_of_place(XtVertex place, Pen pen);
extern void globes_free(Globes *globes);

/* ONLY() of each verdict that some forms give, in either order. */
extern unsigned globes_decide(XtPredicate predicate, const Globes *a, const Globes *b,
							  double metres, bool spheroid);

#endif
