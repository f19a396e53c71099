/*
 * lattice.c
 *	  Drawings on a small lattice, whose DE-9IM matrix can be found by trying every dot.
 */
#include "support/lattice.h"

#include <string.h>

#include "support/random.h"

#define MAX_LEGS 5
#define MAX_DOTS (2 + (MAX_LEGS + 1) * 2 * LATTICE_SIZE / LATTICE_STEP)

enum
{
	INTERIOR,
	BOUNDARY,
	EXTERIOR
};

typedef struct Walk
{
	Dot dots[MAX_DOTS];
	uint32_t ndots;
} Walk;

static bool
same_dot(Dot a, Dot b)
{
	return a.x == b.x && a.y == b.y;
}

static int64_t
sign(int64_t value)
{
	return (value > 0) - (value < 0);
}

static Dot
random_knot(uint64_t *random)
{
	uint32_t across = LATTICE_SIZE / LATTICE_STEP + 1;
	int64_t x = random_below(random, across);

	return (Dot) {LATTICE_STEP * x,
				  LATTICE_STEP * (int64_t) random_below(random, across)};
}

/* Along a diagonal, and then along an axis.  Now and then a vertex is repeated. */
static void
walk_to(Walk *walk, uint64_t *random, Dot goal, bool dense)
{
	for (Dot at = walk->dots[walk->ndots - 1]; !same_dot(at, goal);)
	{
		Dot way = {sign(goal.x - at.x), sign(goal.y - at.y)};

		at = (Dot) {at.x + LATTICE_STEP * way.x, at.y + LATTICE_STEP * way.y};
		if (!dense && same_dot(way, (Dot) {sign(goal.x - at.x), sign(goal.y - at.y)}))
			continue;
		walk->dots[walk->ndots++] = at;
		if (random_one_in(random, 40))
			walk->dots[walk->ndots++] = at;
	}
}

static void
add_walk(Drawing *drawing, uint64_t *random, bool hole, bool dense)
{
	static const Dot frame[] = {
		{LATTICE_SIZE, 0}, {LATTICE_SIZE, LATTICE_SIZE}, {0, LATTICE_SIZE}};
	bool ring = drawing->type == XT_GS_POLYGON;
	bool framed = ring && drawing->nstrokes == 0 && random_one_in(random, 6);
	uint32_t nlegs = framed ? 3 : 1 + random_below(random, MAX_LEGS - 2);
	Walk walk;

	do
	{
		walk.dots[0] = framed ? (Dot) {0, 0} : random_knot(random);
		walk.ndots = 1;
		for (uint32_t leg = 0; leg < nlegs && drawing->type != XT_GS_POINT; leg++)
			walk_to(&walk, random, framed ? frame[leg] : random_knot(random), dense);
		if (ring || random_one_in(random, 6))
			walk_to(&walk, random, walk.dots[0], dense);
	} while (walk.ndots < (ring ? 4 : drawing->type == XT_GS_LINE ? 2 : 1));
	memcpy(drawing_add(drawing, walk.ndots, hole), walk.dots, walk.ndots * sizeof(Dot));
}

static void
add_stroke(Drawing *drawing, uint64_t *random, bool dense)
{
	bool hole = drawing->type == XT_GS_POLYGON && drawing->nstrokes > 0 &&
				random_one_in(random, 2);

	add_walk(drawing, random, hole, dense);
}

Drawing
lattice_drawing(uint64_t *random, uint32_t type, bool dense)
{
	Drawing drawing = {.type = type};

	do
		add_stroke(&drawing, random, dense);
	while (drawing.nstrokes < 4 && random_one_in(random, 2));
	return drawing;
}

Drawing
lattice_valid_drawing(uint64_t *random, uint32_t type, bool dense)
{
	Drawing drawing = {.type = type};
	uint32_t wanted = 1 + random_below(random, 3);

	for (int tries = 0;
		 drawing.nstrokes == 0 || (drawing.nstrokes < wanted && tries < 20); tries++)
	{
		add_stroke(&drawing, random, dense);
		if (!lattice_is_valid(&drawing))
			free(drawing.strokes[--drawing.nstrokes].dots);
	}
	return drawing;
}

/* 0 at the corners and the centre of a mesh, 1 on its sides and diagonals, or else 2. */
static int
dimension_at(Dot dot)
{
	int64_t x = dot.x % LATTICE_STEP;
	int64_t y = dot.y % LATTICE_STEP;

	if (x == y && x % 2 == 0)
		return 0;
	return x == 0 || y == 0 || x == y || x + y == LATTICE_STEP ? 1 : 2;
}

/* How a stroke lies round a dot. */
typedef struct Sighting
{
	int halves; /* of edges, that lead away from the dot */
	bool inside;
} Sighting;

static Sighting
sight(const Stroke *stroke, Dot dot)
{
	Sighting sighting = {0};

	for (uint32_t i = 1; i < stroke->ndots; i++)
	{
		Dot a = {stroke->dots[i - 1].x - dot.x, stroke->dots[i - 1].y - dot.y};
		Dot b = {stroke->dots[i].x - dot.x, stroke->dots[i].y - dot.y};
		int64_t cross = a.x * b.y - a.y * b.x;
		int64_t along = a.x * b.x + a.y * b.y;

		if (cross == 0 && along <= 0 && !same_dot(a, b))
			sighting.halves += along < 0 ? 2 : 1;
		sighting.inside ^= (a.x > 0) != (b.x > 0) && (cross > 0) == (a.x > 0);
	}
	return sighting;
}

static int
region_at(const Drawing *drawing, Dot dot)
{
	Sighting all = {0};

	for (uint32_t s = 0; s < drawing->nstrokes; s++)
	{
		Sighting sighting = sight(&drawing->strokes[s], dot);

		if (drawing->type == XT_GS_POINT && same_dot(drawing->strokes[s].dots[0], dot))
			return INTERIOR;
		all.halves += sighting.halves;
		all.inside ^= sighting.inside;
	}
	if (drawing->type == XT_GS_POLYGON)
		return all.halves > 0 ? BOUNDARY : all.inside ? INTERIOR : EXTERIOR;
	return all.halves == 0 ? EXTERIOR : all.halves % 2 == 1 ? BOUNDARY : INTERIOR;
}

static bool
is_valid_at(const Drawing *polygons, Dot dot)
{
	int dimension = dimension_at(dot);
	int halves = 0;
	int parts = 0;
	bool in_part = false;

	for (uint32_t s = 0; s < polygons->nstrokes; s++)
	{
		Sighting sighting = sight(&polygons->strokes[s], dot);
		bool hole = polygons->strokes[s].hole;

		halves += sighting.halves;
		if (sighting.halves > 2 ||
			(dimension == 2 && hole && sighting.inside && !in_part))
			return false;
		parts += hole ? -sighting.inside : sighting.inside;
		in_part = hole ? in_part && !sighting.inside : sighting.inside;
	}
	return dimension == 0 || (dimension == 1 ? halves <= 2 : parts <= 1);
}

bool
lattice_is_valid(const Drawing *drawing)
{
	for (int64_t x = 0; x <= LATTICE_SIZE && drawing->type == XT_GS_POLYGON; x++)
		for (int64_t y = 0; y <= LATTICE_SIZE; y++)
			if (!is_valid_at(drawing, (Dot) {x, y}))
				return false;
	return true;
}

Matrix
lattice_relate(const Drawing *a, const Drawing *b)
{
	Matrix matrix = {"FFFFFFFF2"};

	for (int64_t x = 0; x <= LATTICE_SIZE; x++)
		for (int64_t y = 0; y <= LATTICE_SIZE; y++)
		{
			Dot dot = {x, y};
			char *cell = &matrix.cells[3 * region_at(a, dot) + region_at(b, dot)];
			char dimension = (char) ('0' + dimension_at(dot));

			if (*cell == 'F' || *cell < dimension)
				*cell = dimension;
		}
	return matrix;
}

bool
matrix_matches(const Matrix *matrix, const char *pattern)
{
	for (int i = 0; i < 9; i++)
		if (pattern[i] != '*' && pattern[i] != matrix->cells[i] &&
			(pattern[i] != 'T' || matrix->cells[i] == 'F'))
			return false;
	return true;
}
