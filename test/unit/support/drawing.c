/*
 * drawing.c
 *	  Geometries with integer coordinates, and their serialized and prepared forms.
 */
#include "support/drawing.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "storage/inline.h"
#include "support/random.h"

static void *
resize(void *memory, size_t size)
{
	void *resized = realloc(memory, XT_MAX(size, 1));

	if (resized == NULL)
		abort();
	return resized;
}

Dot *
drawing_add(Drawing *drawing, uint32_t ndots, bool hole)
{
	Stroke stroke = {resize(NULL, ndots * sizeof(Dot)), ndots, hole};

	/* Room doubles whenever the count reaches a power of two. */
	if ((drawing->nstrokes & (drawing->nstrokes - 1)) == 0)
		drawing->strokes =
			resize(drawing->strokes, (2 * drawing->nstrokes + 1) * sizeof(Stroke));
	drawing->strokes[drawing->nstrokes++] = stroke;
	return stroke.dots;
}

void
drawing_free(Drawing *drawing)
{
	for (uint32_t i = 0; i < drawing->nstrokes; i++)
		free(drawing->strokes[i].dots);
	free(drawing->strokes);
}

Drawing
drawing_parse(uint32_t type, const char *text)
{
	Drawing drawing = {.type = type};

	for (bool hole = false;; hole = *text++ == ';')
	{
		size_t length = strcspn(text, ";|");
		uint32_t ndots = strspn(text, " ") < length;
		const char *next = text;
		Dot *dots;

		for (size_t i = 0; i < length; i++)
			ndots += text[i] == ',';
		dots = drawing_add(&drawing, ndots, hole);
		for (uint32_t i = 0; i < ndots; i++)
		{
			char *end;

			dots[i].x = strtoll(next, &end, 10);
			dots[i].y = strtoll(end, &end, 10);
			next = end + 1;
		}
		text += length;
		if (*text == '\0')
			return drawing;
	}
}

void
drawing_add_star(Drawing *drawing, uint64_t *random, Dot centre, int64_t radius,
				 uint32_t nedges, bool hole)
{
	Dot *dots = drawing_add(drawing, nedges + 1, hole);
	double step = (random_one_in(random, 2) ? 2 : -2) * M_PI / nedges;
	double share = 0.75;

	for (uint32_t i = 0; i < nedges; i++)
	{
		share += step * ((int) random_below(random, 201) - 100) / 50;
		share = XT_MIN(XT_MAX(share, 0.5), 1);
		dots[i] = (Dot) {centre.x + llround(radius * share * cos(i * step)),
						 centre.y + llround(radius * share * sin(i * step))};
	}
	dots[nedges] = dots[0];
}

Drawing
drawing_scribble(uint64_t *random, uint32_t type, int64_t extent)
{
	Drawing drawing = {.type = type};
	uint32_t nstrokes = 1 + random_below(random, random_one_in(random, 10) ? 20 : 3);
	uint32_t least = type == XT_GS_POLYGON ? 4 : type == XT_GS_LINE ? 2 : 1;

	for (uint32_t s = 0; s < nstrokes; s++)
	{
		uint32_t more = random_below(random, random_one_in(random, 8) ? 70 : 4);
		uint32_t ndots = type == XT_GS_POINT ? 1 : least + more;
		Dot *dots = drawing_add(
			&drawing, ndots, type == XT_GS_POLYGON && s > 0 && random_one_in(random, 3));
		uint32_t span = 1 + random_below(random, extent);
		Dot corner = {random_below(random, extent - span + 1),
					  random_below(random, extent - span + 1)};

		for (uint32_t i = 0; i < ndots; i++)
			dots[i] = (Dot) {corner.x + random_below(random, span),
							 corner.y + random_below(random, span)};
		if (type == XT_GS_POLYGON)
			dots[ndots - 1] = dots[0];
	}
	return drawing;
}

Drawing
drawing_islands(uint64_t *random, int across, uint32_t max_edges)
{
	Drawing drawing = {.type = XT_GS_POLYGON};

	for (int i = 0; i < across * across; i++)
	{
		Dot centre = {500 + 1000 * (i % across), 500 + 1000 * (i / across)};
		uint32_t nrings = 1 + random_below(random, 4);
		int64_t radius = 490;

		/* A star of 8 edges or more holds the circle of 0.46 times its radius. */
		for (uint32_t ring = 0; ring < nrings; ring++, radius = radius * 2 / 5)
			drawing_add_star(&drawing, random, centre, radius,
							 8 + random_below(random, XT_MIN(max_edges, radius)),
							 ring % 2);
	}
	return drawing;
}

Pen
pen_at_random(uint64_t *random)
{
	static const Pen pens[] = {{.unit = 1},
							   {.unit = 0x1p-10, .offset = -1},
							   {.unit = 0x1p-2, .offset = 1e7},
							   {.unit = 0x1p35, .offset = -0x1p45}};

	return pen_varied(random, pens[random_below(random, 4)]);
}

Pen
pen_varied(uint64_t *random, Pen pen)
{
	pen.flags = random_below(random, 2) * XT_GS_VERSION_2;
	if (pen.flags != 0 && random_one_in(random, 8))
		pen.flags |= XT_GS_EXTENDED;
	if (random_one_in(random, 3))
		pen.flags |= random_below(random, (XT_GS_Z | XT_GS_M) + 1);
	if (!random_one_in(random, 4))
		pen.flags |= XT_GS_BOX;
	pen.multi = random_one_in(random, 3);
	return pen;
}

static void
put_counts(FILE *stream, uint32_t first, uint32_t second)
{
	uint32_t counts[2] = {first, second};

	(void) fwrite(counts, sizeof(counts), 1, stream);
}

static int
count_ordinates(Pen pen)
{
	return 2 + ((pen.flags & XT_GS_Z) != 0) + ((pen.flags & XT_GS_M) != 0);
}

/* As PostGIS makes it: of the shells alone, and rounded outwards. */
static void
put_box(FILE *stream, const Drawing *drawing, Pen pen)
{
	float box[8] = {INFINITY, -INFINITY, INFINITY, -INFINITY};

	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		for (uint32_t i = 0; i < drawing->strokes[s].ndots && !drawing->strokes[s].hole;
			 i++)
			for (int axis = 0; axis < 2; axis++)
			{
				Dot dot = drawing->strokes[s].dots[i];
				double exact = pen.offset + pen.unit * (axis == 0 ? dot.x : dot.y);
				float near = (float) exact;
				float *sides = box + 2 * axis;

				sides[0] =
					fminf(sides[0], near > exact ? nextafterf(near, -INFINITY) : near);
				sides[1] =
					fmaxf(sides[1], near < exact ? nextafterf(near, INFINITY) : near);
			}
	(void) fwrite(box, 2 * sizeof(float), count_ordinates(pen), stream);
}

static void
put_part(FILE *stream, uint32_t type, const Stroke *strokes, uint32_t nstrokes, Pen pen)
{
	bool rings = type == XT_GS_POLYGON && (nstrokes > 1 || strokes[0].ndots > 0);

	put_counts(stream, type, rings ? nstrokes : strokes[0].ndots);
	for (uint32_t s = 0; rings && s < nstrokes; s += 2)
		put_counts(stream, strokes[s].ndots, s + 1 < nstrokes ? strokes[s + 1].ndots : 0);
	for (uint32_t s = 0; s < nstrokes; s++)
		for (uint32_t i = 0; i < strokes[s].ndots; i++)
		{
			double vertex[4] = {pen.offset + pen.unit * strokes[s].dots[i].x,
								pen.offset + pen.unit * strokes[s].dots[i].y, NAN, NAN};

			(void) fwrite(vertex, sizeof(double), count_ordinates(pen), stream);
		}
}

char *
drawing_serialize(const Drawing *drawing, Pen pen, size_t *size)
{
	uint8_t head[XT_GS_HEAD_SIZE] = {pen.srid >> 16, pen.srid >> 8, pen.srid, pen.flags};
	char *bytes = NULL;
	FILE *stream = open_memstream(&bytes, size);
	uint32_t nparts = 0;

	assert(stream != NULL);
	(void) fwrite(head, sizeof(head), 1, stream);
	if (pen.flags & XT_GS_EXTENDED)
		put_counts(stream, 0, 0);
	if (pen.flags & XT_GS_BOX)
		put_box(stream, drawing, pen);
	for (uint32_t s = 0; s < drawing->nstrokes; s++)
		nparts += !drawing->strokes[s].hole;
	for (int level = 0; level < pen.depth; level++)
		put_counts(stream, XT_GS_COLLECTION, 1);
	if (nparts != 1 || pen.multi)
		put_counts(stream, drawing->type + XT_GS_MULTIPOINT - XT_GS_POINT, nparts);
	for (uint32_t first = 0, end = 1; first < drawing->nstrokes; first = end++)
	{
		while (end < drawing->nstrokes && drawing->strokes[end].hole)
			end++;
		put_part(stream, drawing->type, drawing->strokes + first, end - first, pen);
	}
	(void) fclose(stream);
	return resize(bytes, *size);
}

static XtStatus
never_cancel(XtPlatform *self)
{
	return XT_OK;
}

Forms
forms_of_bytes(char *bytes, size_t size)
{
	XtPlatform platform = {.check_cancel = never_cancel};
	XtFigure plain;
	XtFigure prepared;
	size_t outline_size;
	XtOutline *built;
	XtOutline *moved;

	xt_figure_read(&plain, bytes, size);
	outline_size = xt_outline_size(&plain);
	if (outline_size == 0)
		return (Forms) {.figures = {plain}, .count = 1, .bytes = bytes, .size = size};
	built = resize(NULL, outline_size);
	if (xt_outline_build(&platform, &plain, built) != XT_OK)
		abort();
	moved = memcpy(resize(NULL, outline_size), built, outline_size);
	free(built);
	xt_figure_of_outline(&prepared, moved);
	return (Forms) {{plain, prepared}, 2, bytes, size, moved};
}

Forms
forms_of_drawing(const Drawing *drawing, Pen pen)
{
	size_t size;
	char *bytes = drawing_serialize(drawing, pen, &size);

	return forms_of_bytes(bytes, size);
}

Forms
forms_of_text(uint32_t type, const char *text, Pen pen)
{
	Drawing drawing = drawing_parse(type, text);
	Forms forms = forms_of_drawing(&drawing, pen);

	drawing_free(&drawing);
	return forms;
}

Forms
forms_of_dot(Dot dot, Pen pen)
{
	Stroke stroke = {&dot, 1, false};
	Drawing drawing = {XT_GS_POINT, 1, &stroke};

	pen.multi = false;
	pen.flags &= ~XT_GS_BOX;
	return forms_of_drawing(&drawing, pen);
}

void
forms_free(Forms *forms)
{
	free(forms->bytes);
	free(forms->outline);
}

unsigned
forms_decide(XtPredicate predicate, const Forms *a, const Forms *b, double distance)
{
	static const XtPredicate converses[] = {
		[XT_INTERSECTS] = XT_INTERSECTS, [XT_CONTAINS] = XT_WITHIN,
		[XT_WITHIN] = XT_CONTAINS,       [XT_COVERS] = XT_COVERED_BY,
		[XT_COVERED_BY] = XT_COVERS,     [XT_DWITHIN] = XT_DWITHIN,
		[XT_TOUCHES] = XT_TOUCHES,       [XT_CROSSES] = XT_CROSSES,
		[XT_OVERLAPS] = XT_OVERLAPS,     [XT_EQUALS] = XT_EQUALS,
		[XT_DISJOINT] = XT_DISJOINT};
	unsigned verdicts = 0;

	for (int portable = 1; portable >= 0; portable--)
	{
		xt_outline_choose_kernels(portable ? XT_SIMD_PORTABLE : XT_SIMD_AUTO);
		for (int i = 0; i < a->count * b->count; i++)
		{
			const XtFigure *first = &a->figures[i % a->count];
			const XtFigure *second = &b->figures[i / a->count];

			verdicts |= ONLY(xt_decide(predicate, first, second, distance));
			if (predicate != XT_CONTAINS_PROPERLY)
				verdicts |=
					ONLY(xt_decide(converses[predicate], second, first, distance));
		}
	}
	return verdicts;
}

unsigned
forms_decide_pattern(const Forms *a, const Forms *b, const char *pattern)
{
	size_t length = strlen(pattern);
	char converse[16] = {0};
	unsigned verdicts = 0;

	assert(length <= sizeof(converse));
	for (size_t i = 0; i < length; i++)
		converse[i] = pattern[length == 9 ? i % 3 * 3 + i / 3 : i];
	for (int portable = 1; portable >= 0; portable--)
	{
		xt_outline_choose_kernels(portable ? XT_SIMD_PORTABLE : XT_SIMD_AUTO);
		for (int i = 0; i < a->count * b->count; i++)
		{
			const XtFigure *first = &a->figures[i % a->count];
			const XtFigure *second = &b->figures[i / a->count];

			verdicts |= ONLY(xt_decide_pattern(first, second, pattern, length));
			verdicts |= ONLY(xt_decide_pattern(second, first, converse, length));
		}
	}
	return verdicts;
}
