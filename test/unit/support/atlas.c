/*
 * atlas.c
 *	  Drawings put on the globe as geographies, and slow but plain geometry of the sphere.
 */
#include "support/atlas.h"

#include "support/random.h"

double
random_spread(uint64_t *random)
{
	return (double) (random_next(random) >> 11) * 0x1p-52 - 1;
}

XtVertex
place_at_random(uint64_t *random)
{
	XtVertex place = {180 * random_spread(random), 90 * random_spread(random)};

	if (random_one_in(random, 3))
		place.x = 90 * round(place.x / 90);
	if (random_one_in(random, 4))
		place.y = 90 * round(place.y / 90);
	return place;
}

Pen
globe_pen_at_random(uint64_t *random)
{
	Pen pen = pen_varied(random, GLOBE_PEN);

	pen.flags |= XT_GS_BOX | XT_GS_GEODETIC;
	return pen;
}

XtVector
atlas_vector(XtVertex place)
{
	double longitude = M_PI * place.x / 180;
	double latitude = M_PI * place.y / 180;

	return (XtVector) {cos(latitude) * cos(longitude), cos(latitude) * sin(longitude),
					   sin(latitude)};
}

XtVertex
atlas_place(XtVector vector)
{
	return (XtVertex) {180 * (atan2(vector.y, vector.x) / M_PI),
					   180 * (atan2(vector.z, hypot(vector.x, vector.y)) / M_PI)};
}

XtVertex
site_place(Site site, double x, double y)
{
	XtVector up = atlas_vector(site.origin);
	XtVector east = atlas_vector((XtVertex) {site.origin.x + 90, 0});
	XtVector aside = xt_plus(xt_times(east, x), xt_times(xt_cross(up, east), y));

	if (site.flat)
		return (XtVertex) {site.origin.x + site.unit * x, site.origin.y + site.unit * y};
	return atlas_place(xt_plus(up, xt_times(aside, site.unit)));
}

static XtVector
dot_vector(Site site, Dot dot)
{
	return atlas_vector(site_place(site, (double) dot.x, (double) dot.y));
}

/* Keep the half of the arc in which the distance falls and then rises. */
static XtVector
nearest_on_arc(XtVector start, XtVector end, XtVector point)
{
	XtVector normal = xt_arc_normal(start, end);

	if (xt_dot(xt_minus(point, start), xt_cross(normal, start)) <= 0 ||
		xt_dot(xt_minus(point, end), xt_cross(normal, end)) >= 0)
		return xt_squared_chord(point, start) < xt_squared_chord(point, end) ? start
																			 : end;
	for (int step = 0; step < 50; step++)
	{
		XtVector middle = xt_unit(xt_plus(start, end));

		if (xt_dot(xt_minus(point, middle), xt_cross(normal, middle)) > 0)
			start = middle;
		else
			end = middle;
	}
	return start;
}

XtVector
atlas_nearest(const Drawing *drawing, Site site, XtVector point)
{
	XtVector nearest = dot_vector(site, drawing->strokes[0].dots[0]);

	for (uint32_t s = 0; s < drawing->nstrokes; s++)
	{
		const Stroke *stroke = &drawing->strokes[s];
		XtVector start = dot_vector(site, stroke->dots[0]);

		for (uint32_t i = 1; i < stroke->ndots; i++)
		{
			XtVector end = dot_vector(site, stroke->dots[i]);
			XtVector other = nearest_on_arc(start, end, point);

			if (xt_squared_chord(point, other) < xt_squared_chord(point, nearest))
				nearest = other;
			start = end;
		}
	}
	return nearest;
}

/* The greatest coordinate along an axis is that of the place nearest to the axis. */
static void
measure_part(const Drawing *part, Site site, double *box)
{
	for (int side = 0; side < 6; side++)
	{
		double sign = side % 2 ? 1 : -1;
		XtVector axis = {side / 2 == 0, side / 2 == 1, side / 2 == 2};

		box[side] = xt_dot(axis, atlas_nearest(part, site, xt_times(axis, sign)));
	}
	for (int low = 4; low >= 0 && part->type == XT_GS_POLYGON; low -= 2)
		if (box[(low + 2) % 6] < 0 && box[(low + 3) % 6] > 0 && box[(low + 4) % 6] < 0 &&
			box[(low + 5) % 6] > 0)
		{
			box[low] = box[low] > 0 ? box[low] : -1;
			box[low + 1] = box[low + 1] < 0 ? box[low + 1] : 1;
		}
}

void
atlas_box(const Drawing *drawing, Site site, float *box)
{
	double whole[6] = {1, -1, 1, -1, 1, -1};

	for (uint32_t first = 0, end = 1; first < drawing->nstrokes; first = end++)
	{
		double sides[6];

		while (end < drawing->nstrokes && drawing->strokes[end].hole)
			end++;
		if (drawing->strokes[first].ndots == 0)
			continue;
		measure_part(&(Drawing) {drawing->type, end - first, &drawing->strokes[first]},
					 site, sides);
		for (int side = 0; side < 6; side++)
			whole[side] = (side % 2 ? fmax : fmin)(whole[side], sides[side]);
	}
	for (int side = 0; side < 6; side++)
	{
		box[side] = (float) whole[side];
		if (side % 2 ? box[side] < whole[side] : box[side] > whole[side])
			box[side] = nextafterf(box[side], side % 2 ? 2 : -2);
	}
}

static void *
allocate(size_t size)
{
	void *memory = malloc(size);

	if (memory == NULL)
		abort();
	return memory;
}

static XtStatus
never_cancel(XtPlatform *platform)
{
	return XT_OK;
}

Globes
globes_of_bytes(char *bytes, size_t size)
{
	XtPlatform platform = {.check_cancel = never_cancel};
	XtGlobeFigure plain;
	XtGlobeFigure prepared;
	size_t outline_size;
	void *built;
	void *moved;

	xt_globe_figure_read(&plain, bytes, size);
	outline_size = xt_globe_outline_size(&plain);
	if (outline_size == 0)
		return (Globes) {.figures = {plain}, .count = 1, .bytes = bytes, .size = size};
	built = allocate(outline_size);
	if (xt_globe_outline_build(&platform, &plain, built) != XT_OK)
		abort();
	moved = memcpy(allocate(outline_size), built, outline_size);
	free(built);
	xt_globe_figure_of_outline(&prepared, moved);
	return (Globes) {{plain, prepared}, 2, bytes, size, moved};
}

/* Replace the dots in the parts of a serialized drawing by their places. */
static void
move_to_site(char *next, const char *end, size_t stride, Site site)
{
	XtPart part;

	while (xt_part_read(&part, next, end))
	{
		next += part.body - next;
		for (size_t path = 0; path < part.npaths; path++)
			for (uint32_t i = xt_read_count(part.counts + path * sizeof(uint32_t)); i > 0;
				 i--)
			{
				XtVertex vertex;

				memcpy(&vertex, next, sizeof(vertex));
				vertex = site_place(site, vertex.x, vertex.y);
				memcpy(next, &vertex, sizeof(vertex));
				next += stride;
			}
	}
}

Globes
globes_of_drawing(const Drawing *drawing, Site site, Pen pen)
{
	Pen bare = {
		.unit = 1, .flags = pen.flags & ~XT_GS_BOX, .multi = pen.multi, .srid = pen.srid};
	size_t head_size =
		XT_GS_HEAD_SIZE + (pen.flags & XT_GS_EXTENDED ? sizeof(uint64_t) : 0);
	float box[6];
	size_t box_size = pen.flags & XT_GS_BOX ? sizeof(box) : 0;
	size_t size;
	char *plain = drawing_serialize(drawing, bare, &size);
	char *bytes = allocate(size + box_size);

	move_to_site(plain + head_size, plain + size, xt_gserialized_vertex_size(pen.flags),
				 site);
	plain[XT_GS_HEAD_SIZE - 1] = (char) pen.flags;
	if (box_size > 0)
		atlas_box(drawing, site, box);
	memcpy(bytes, plain, head_size);
	memcpy(bytes + head_size, box, box_size);
	memcpy(bytes + head_size + box_size, plain + head_size, size - head_size);
	free(plain);
	return globes_of_bytes(bytes, size + box_size);
}

Globes
globes_of_place(XtVertex place, Pen pen)
{
	Stroke stroke = {.dots = &(Dot) {0, 0}, .ndots = 1};

	pen.flags &= ~XT_GS_BOX;
	pen.multi = false;
	return globes_of_drawing(&(Drawing) {XT_GS_POINT, 1, &stroke},
							 (Site) {.origin = place, .flat = true}, pen);
}

void
globes_free(Globes *globes)
{
	free(globes->bytes);
	free(globes->outline);
}

unsigned
globes_decide(XtPredicate predicate, const Globes *a, const Globes *b, double metres,
			  bool spheroid)
{
	XtPredicate converse = predicate == XT_COVERS       ? XT_COVERED_BY
						   : predicate == XT_COVERED_BY ? XT_COVERS
														: predicate;
	unsigned verdicts = 0;

	for (const XtGlobeFigure *first = a->figures; first < a->figures + a->count; first++)
		for (const XtGlobeFigure *second = b->figures; second < b->figures + b->count;
			 second++)
			verdicts |=
				ONLY(xt_globe_decide(predicate, first, second, metres, spheroid)) |
				ONLY(xt_globe_decide(converse, second, first, metres, spheroid));
	return verdicts;
}
