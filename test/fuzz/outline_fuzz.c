/*
 * outline_fuzz.c
 *	  Any bytes as two geometries: reading, preparing and testing them must stay
 *	  within bounds, and no two forms or kernels may give opposite verdicts.
 *
 * An input is a Head, the first geometry, and the second.
 */
#include <string.h>

#include "fuzzer.h"
#include "outline/globe.h"
#include "storage/inline.h"
#include "support/lattice.h"
#include "support/random.h"

typedef struct Head
{
	double distance;
	uint64_t first_size;
	char pattern[16]; /* for ST_Relate; the last byte is taken for zero */
} Head;

/* A copy of its own lets the sanitizer see a read past either geometry. */
static Forms
forms_of_copy(const uint8_t *data, size_t size)
{
	char *bytes = malloc(XT_MAX(size, 1));

	require(bytes != NULL);
	return forms_of_bytes(memcpy(bytes, data, size), size);
}

static void
test_on_globe(const Forms *a, const Forms *b, double metres)
{
	XtGlobeFigure first;
	XtGlobeFigure second;

	xt_globe_figure_read(&first, a->bytes, a->size);
	xt_globe_figure_read(&second, b->bytes, b->size);
	if (first.kind == XT_FIGURE_POINT && second.kind == XT_FIGURE_POINT)
		for (int spheroid = 0; spheroid < 2; spheroid++)
			require(xt_decide_on_globe(&first.point, &second.point, metres, spheroid) ==
					xt_decide_on_globe(&second.point, &first.point, metres, spheroid));
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	unsigned both = ONLY(XT_YES) | ONLY(XT_NO);
	Head head;
	Forms a;
	Forms b;

	if (size < sizeof(head))
		return 0;
	memcpy(&head, data, sizeof(head));
	data += sizeof(head);
	size -= sizeof(head);
	head.first_size = XT_MIN(head.first_size, size);
	a = forms_of_copy(data, head.first_size);
	b = forms_of_copy(data + head.first_size, size - head.first_size);
	for (XtPredicate predicate = XT_INTERSECTS; predicate <= XT_DISJOINT; predicate++)
		require((forms_decide(predicate, &a, &b, head.distance) & both) != both);
	head.pattern[sizeof(head.pattern) - 1] = 0;
	require((forms_decide_pattern(&a, &b, head.pattern) & both) != both);
	test_on_globe(&a, &b, head.distance);
	forms_free(&a);
	forms_free(&b);
	return 0;
}

size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
	uint64_t random = seed;
	Pen pen = pen_at_random(&random);
	Head head = {.distance = pen.unit * random_below(&random, 20)};
	bool geodetic = random_one_in(&random, 16);
	bool neighbours = random_one_in(&random, 2);

	if (size >= sizeof(head) && !random_one_in(&random, RESTART_RATE))
		return LLVMFuzzerMutate(data, size, max_size);
	if (max_size < sizeof(head))
		return 0;
	size = sizeof(head);
	for (int cell = 0; cell < 9; cell++)
		head.pattern[cell] = "TF012***********"[random_below(&random, 16)];
	for (int operand = 0; operand < 2; operand++)
	{
		uint32_t type = XT_GS_POINT + random_below(&random, 3);
		Drawing drawing = neighbours ? lattice_valid_drawing(&random, type, true)
									 : drawing_scribble(&random, type, 40);
		Pen varied = pen_varied(&random, pen);
		size_t length;
		char *bytes;

		varied.depth = random_one_in(&random, 8) ? 1 + random_below(&random, 2) : 0;
		if (geodetic)
			varied = (Pen) {.unit = 1, .flags = XT_GS_GEODETIC, .srid = 4326};
		bytes = drawing_serialize(&drawing, varied, &length);
		length = XT_MIN(length, max_size - size);
		memcpy(data + size, bytes, length);
		size += length;
		if (operand == 0)
			head.first_size = length;
		free(bytes);
		drawing_free(&drawing);
	}
	memcpy(data, &head, sizeof(head));
	return size;
}
