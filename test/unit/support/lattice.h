/*
 * lattice.h
 *	  Drawings on a small lattice, whose DE-9IM matrix can be found by trying every dot.
 *
 * Vertices are multiples of LATTICE_STEP, and edges run along the axes or diagonals.
 * Then every crossing, piece of an edge and patch between edges holds a dot with integer
 * coordinates, and the dot's place within its mesh tells which of the three it is.
 */
#ifndef XT_TEST_LATTICE_H
#define XT_TEST_LATTICE_H

#include "support/drawing.h"

#define LATTICE_STEP 4
#define LATTICE_SIZE (4 * LATTICE_STEP)

/* Nine characters, as ST_Relate gives them. */
typedef struct Matrix
{
	char cells[10];
} Matrix;

/*
 * Points, lines or polygons, the last mostly invalid.  A dense drawing has a vertex at
 * each step, so that two of them meet only in shared vertices and clear crossings.
 */
extern Drawing lattice_drawing(uint64_t *random, uint32_t type, bool dense);

/* The same, but always valid. */
extern Drawing lattice_valid_drawing(uint64_t *random, uint32_t type, bool dense);

/* As the OGC defines it, except that holes may cut an interior in two. */
extern bool lattice_is_valid(const Drawing *drawing);

/* Of two valid drawings. */
extern Matrix lattice_relate(const Drawing *a, const Drawing *b);

extern bool matrix_matches(const Matrix *matrix, const char *pattern);

#endif
