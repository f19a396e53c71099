/*
 * drawing.h
 *	  Geometries with integer coordinates, and their serialized and prepared forms.
 */
#ifndef XT_TEST_DRAWING_H
#define XT_TEST_DRAWING_H

#include "outline/outline.h"
#include "outline/serialized.h"

typedef struct Dot
{
	int64_t x;
	int64_t y;
} Dot;

/* A ring, a line or a point. */
typedef struct Stroke
{
	Dot *dots;
	uint32_t ndots;
	bool hole;
} Stroke;

typedef struct Drawing
{
	uint32_t type; /* XT_GS_POINT, XT_GS_LINE or XT_GS_POLYGON */
	uint32_t nstrokes;
	Stroke *strokes;
} Drawing;

/* How to serialize.  A coordinate is offset + unit * integer, which should be exact. */
typedef struct Pen
{
	double unit;
	double offset;
	uint8_t flags; /* XT_GS_Z and so on; Z and M are written as NaN */
	bool multi;    /* a collection even of one part */
	uint8_t depth; /* of geometry collections round it all */
	int32_t srid;
} Pen;

#define PLAIN_PEN ((Pen) {.unit = 1, .flags = XT_GS_VERSION_2 | XT_GS_BOX})

/* A geometry as figures: in place, and then prepared if it can be. */
typedef struct Forms
{
	XtFigure figures[2];
	int count;
	char *bytes;
	size_t size;
	XtOutline *outline;
} Forms;

/* Add a stroke, and return its dots for the caller to fill. */
extern Dot *drawing_add(Drawing *drawing, uint32_t ndots, bool hole);
extern void drawing_free(Drawing *drawing);

/* From "0 0, 4 0, 0 4, 0 0; 1 1, ...".  A semicolon begins a hole, and a bar a part. */
extern Drawing drawing_parse(uint32_t type, const char *text);

/* Add a ring whose dots go once round the centre, from half the radius to all of it. */
extern void drawing_add_star(Drawing *drawing, uint64_t *random, Dot centre,
							 int64_t radius, uint32_t nedges, bool hole);

/* Anything, valid or not, with coordinates from 0 to below the extent. */
extern Drawing drawing_scribble(uint64_t *random, uint32_t type, int64_t extent);

/* Valid polygons, with lakes and islands in them, from 0 to below 1000 * across. */
extern Drawing drawing_islands(uint64_t *random, int across, uint32_t max_edges);

/* A unit and offset of ordinary size for the two operands of a test. */
extern Pen pen_at_random(uint64_t *random);

/* The same unit and offset, with other flags. */
extern Pen pen_varied(uint64_t *random, Pen pen);

/* The result is malloc'd to its exact size, so that a sanitizer sees any overrun. */
extern char *drawing_serialize(const Drawing *drawing, Pen pen, size_t *size);

/* This takes over the malloc'd bytes.  The outline is moved after it is built. */
extern Forms forms_of_bytes(char *bytes, size_t size);
extern Forms forms_of_drawing(const Drawing *drawing, Pen pen);
extern Forms forms_of_text(uint32_t type, const char *text, Pen pen);
extern Forms forms_of_dot(Dot dot, Pen pen);
extern void forms_free(Forms *forms);

/* A bit for each verdict that some forms give, under some kernels, in either order. */
extern unsigned forms_decide(XtPredicate predicate, const Forms *a, const Forms *b,
							 double distance);
extern unsigned forms_decide_pattern(const Forms *a, const Forms *b, const char *pattern);

#define ONLY(verdict) (1U << (verdict))

#endif
