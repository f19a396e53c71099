/*
 * globe_fuzz.c
 *	  Any bytes as a geography, against any point: reading, preparing and testing it
 *	  must stay within bounds, and no two verdicts may contradict each other.
 *
 * An input is a Head and the geography.
 */
#include "fuzzer.h"
#include "support/atlas.h"
#include "support/random.h"

#define BOTH (ONLY(XT_YES) | ONLY(XT_NO))

typedef struct Head
{
	XtVertex place;
	double metres;
} Head;

static void
check_verdicts(const Globes *shape, const Globes *point, double metres)
{
	unsigned meeting = globes_decide(XT_INTERSECTS, shape, point, 0, true);

	/* A figure intersects what it covers, and that is then within any radius. */
	meeting |= globes_decide(XT_COVERS, shape, point, 0, true) & ONLY(XT_YES);
	require((meeting & BOTH) != BOTH);
	require((globes_decide(XT_COVERS, shape, point, 0, true) & BOTH) != BOTH);
	require(!(globes_decide(XT_COVERED_BY, shape, point, 0, true) & ONLY(XT_YES)));
	for (int spheroid = 0; spheroid < 2; spheroid++)
	{
		unsigned near = globes_decide(XT_DWITHIN, shape, point, metres, spheroid);

		require(((near | (meeting & ONLY(XT_YES))) & BOTH) != BOTH);
	}
}

static void
check_windows(const uint8_t *data, double metres)
{
	double windows[XT_GLOBE_MOST_WINDOWS][4];
	float box[6];

	memcpy(box, data, sizeof(box));
	for (int only_points = 0; only_points < 2; only_points++)
		for (int i = xt_globe_windows(box, metres, only_points, windows) - 1; i >= 0; i--)
			for (int side = 0; side < 4; side++)
				require(isfinite((float) windows[i][side]));
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	Head head;
	Globes shape;
	Globes point;
	char *bytes;

	if (size <= sizeof(head))
		return 0;
	memcpy(&head, data, sizeof(head));
	data += sizeof(head);
	size -= sizeof(head);
	/* A copy of its own lets the sanitizer see a read past the geography. */
	bytes = malloc(size);
	require(bytes != NULL);
	shape = globes_of_bytes(memcpy(bytes, data, size), size);
	point = globes_of_place(head.place, GLOBE_PEN);
	check_verdicts(&shape, &point, head.metres);
	if (size >= XT_GS_HEAD_SIZE + 6 * sizeof(float))
		check_windows(data + XT_GS_HEAD_SIZE, head.metres);
	globes_free(&shape);
	globes_free(&point);
	return 0;
}

size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
	uint64_t random = seed;
	Site site = {.origin = place_at_random(&random),
				 .unit = pow(10, 4 * random_spread(&random) - 5)};
	Drawing drawing;
	Globes shape;
	Head head;

	if (size >= sizeof(head) && !random_one_in(&random, RESTART_RATE))
		return LLVMFuzzerMutate(data, size, max_size);
	if (max_size < sizeof(head))
		return 0;
	head.metres = site.unit * XT_SPHERE_RADIUS * random_below(&random, 8);
	if (random_one_in(&random, 3))
		site = (Site) {.origin = {-180, -90}, .unit = 15, .flat = true};
	head.place = site_place(site, random_below(&random, 25) / 2.0,
							random_below(&random, 25) / 2.0);
	drawing = drawing_scribble(&random, XT_GS_POINT + random_below(&random, 3), 13);
	shape = globes_of_drawing(&drawing, site, globe_pen_at_random(&random));
	size = XT_MIN(shape.size, max_size - sizeof(head));
	memcpy(data, &head, sizeof(head));
	memcpy(data + sizeof(head), shape.bytes, size);
	globes_free(&shape);
	drawing_free(&drawing);
	return sizeof(head) + size;
}
