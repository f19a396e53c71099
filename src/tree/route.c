/*
 * route.c
 *	  Choosing, for each entry of a batch, the child that it goes down to.
 *
 * The cost of a child is how much its margin would grow, plus a small share of
 * the margin itself.  Margins, unlike volumes, tell flat boxes apart.  The share
 * keeps a small entry out of a child of huge boxes, which would not have to grow
 * at all.  A group of 32 children costs no more than any child in it, so most
 * groups can be skipped.
 */
#include "tree/route.h"

#include <assert.h>

#include "tree/node.h"
#include "tree/partition.h"

#define MARGIN_SHARE (1.0F / 32)
#define LANES XT_GROUP_SIZE
#define CANCEL_INTERVAL 4096

/* Positions are held to this, so that their sums stay finite as floats. */
#define FARTHEST 1e30

/*
 * A vector is 32 boxes, in columns of this type: the low and the high sides of each
 * axis, and last each box's share of its own margin.
 */
typedef float Lanes[LANES];

typedef struct Router
{
	const XtScale *scale;
	int naxes;
	int ngroups;
	double origin[XT_MAX_AXES]; /* subtracted, to keep floats precise */
	Lanes *children;
	Lanes *groups;
} Router;

static size_t
vector_columns(const Router *router)
{
	return (size_t) 2 * router->naxes + 1;
}

static float
position(const Router *router, int axis, uint64_t coordinate)
{
	double value =
		xt_scale_position(router->scale, axis, coordinate) - router->origin[axis];

	return (float) XT_MAX(XT_MIN(value, FARTHEST), -FARTHEST);
}

/* Fill vectors with boxes that nothing would choose. */
static void
clear_vectors(const Router *router, Lanes *vectors, size_t count)
{
	for (size_t column = 0; column < count * vector_columns(router); column++)
	{
		bool high = column % vector_columns(router) % 2 == 1;

		for (int lane = 0; lane < LANES; lane++)
			vectors[column][lane] = high ? -INFINITY : INFINITY;
	}
}

static void
add_child(Router *router, size_t number, const uint64_t *child)
{
	size_t group = number / LANES;
	Lanes *own = router->children + group * vector_columns(router);
	Lanes *shared = router->groups + group / LANES * vector_columns(router);
	size_t last = vector_columns(router) - 1;

	for (size_t column = 0; column <= last; column++)
	{
		float *bound = &shared[column][group % LANES];
		float value = column < last ? position(router, (int) column / 2, child[column])
									: (float) XT_MIN(xt_box_margin(router->scale, child),
													 FARTHEST) *
										  MARGIN_SHARE;

		own[column][number % LANES] = value;
		*bound = column % 2 == 1 ? XT_MAX(*bound, value) : XT_MIN(*bound, value);
	}
}

/* The cost of putting an entry into each box of a vector. */
static inline void
price(const Router *router, Lanes *restrict vector, const float *sides,
	  float *restrict costs)
{
	memcpy(costs, vector[vector_columns(router) - 1], sizeof(Lanes));
	for (int axis = 0; axis < router->naxes; axis++)
	{
		int column = 2 * axis;

		for (int lane = 0; lane < LANES; lane++)
		{
			float below = vector[column][lane] - sides[column];
			float above = sides[column + 1] - vector[column + 1][lane];

			costs[lane] += (below > 0 ? below : 0) + (above > 0 ? above : 0);
		}
	}
}

/*
 * The lane of the least cost.  Costs are not negative, so their bits sort as
 * integers; the lowest bits are replaced by the lane.
 */
static inline int
cheapest(const float *costs)
{
	int32_t least = INT32_MAX;

	for (int32_t lane = 0; lane < LANES; lane++)
	{
		int32_t bits;

		memcpy(&bits, &costs[lane], sizeof(bits));
		bits = (bits & ~(LANES - 1)) | lane;
		least = XT_MIN(least, bits);
	}
	return least & (LANES - 1);
}

static size_t
choose_child(const Router *router, XtRecords entries, const uint64_t *entry)
{
	float sides[2 * XT_MAX_AXES];
	float best_cost = INFINITY;
	size_t best = 0;

	for (int axis = 0; axis < router->naxes; axis++)
	{
		sides[2 * axis] = position(router, axis, xt_record_low(entries, entry, axis));
		sides[2 * axis + 1] =
			position(router, axis, xt_record_high(entries, entry, axis));
	}
	for (int first = 0; first < router->ngroups; first += LANES)
	{
		Lanes bounds;

		price(router, router->groups + first / LANES * vector_columns(router), sides,
			  bounds);
		for (int lane = cheapest(bounds); bounds[lane] < best_cost;
			 lane = cheapest(bounds))
		{
			size_t group = first + lane;
			Lanes costs;
			int child;

			bounds[lane] = INFINITY;
			price(router, router->children + group * vector_columns(router), sides,
				  costs);
			child = cheapest(costs);
			if (costs[child] < best_cost)
			{
				best_cost = costs[child];
				best = group * LANES + child;
			}
		}
	}
	return best;
}

/* Move each entry into its child's stretch, which begins at next[child]. */
static void
permute(XtRecords entries, uint16_t *choices, size_t nchildren, size_t *next,
		const size_t *ends)
{
	for (size_t child = 0; child < nchildren; child++)
	{
		while (next[child] < ends[child])
		{
			size_t here = next[child];
			uint16_t choice = choices[here];
			size_t there = next[choice]++;

			xt_swap_records(entries, here, there);
			choices[here] = choices[there];
		}
	}
}

static XtStatus
route_entries(const Router *router, XtPlatform *platform, size_t nchildren,
			  XtRecords entries, uint16_t *choices, size_t *next, size_t *ends)
{
	size_t total = 0;

	memset(ends, 0, nchildren * sizeof(size_t));
	for (size_t i = 0; i < entries.count; i++)
	{
		if (i % CANCEL_INTERVAL == 0)
			XT_TRY(platform->check_cancel(platform));
		choices[i] = choose_child(router, entries, xt_record_at(entries, i));
		assert(choices[i] < nchildren);
		ends[choices[i]]++;
	}
	for (size_t child = 0; child < nchildren; child++)
	{
		next[child] = total;
		total += ends[child];
		ends[child] = total;
	}
	permute(entries, choices, nchildren, next, ends);
	return XT_OK;
}

XtStatus
xt_route(XtPlatform *platform, const XtScale *scale, XtRecords children,
		 XtRecords entries, size_t *ends)
{
	Router router = {.scale = scale,
					 .naxes = children.shape->naxes,
					 .ngroups = (int) ((children.count + LANES - 1) / LANES)};
	size_t nvectors = router.ngroups + (router.ngroups + LANES - 1) / LANES;
	size_t vector_bytes = nvectors * vector_columns(&router) * sizeof(Lanes);
	XtBytes room = {0};
	XtStatus status;
	size_t *next;

	assert(children.children && !entries.children);
	assert(children.count > 0 && children.count <= XT_SUPERNODE_CAPACITY);
	XT_TRY(xt_bytes_set_capacity(platform, &room,
								 vector_bytes + children.count * sizeof(size_t) +
									 entries.count * sizeof(uint16_t)));
	router.children = (Lanes *) room.data;
	router.groups = router.children + router.ngroups * vector_columns(&router);
	next = xt_bytes_at(&room, vector_bytes);
	for (int axis = 0; axis < router.naxes; axis++)
	{
		uint64_t side =
			xt_record_low(children, xt_record_at(children, children.count / 2), axis);

		if (fabs(xt_scale_value(scale, axis, side)) < XT_FAR)
			router.origin[axis] = xt_scale_position(scale, axis, side);
	}
	clear_vectors(&router, router.children, nvectors);
	for (size_t i = 0; i < children.count; i++)
		add_child(&router, i, xt_record_at(children, i));
	status = route_entries(&router, platform, children.count, entries,
						   (uint16_t *) (next + children.count), next, ends);
	xt_bytes_free(platform, &room);
	return status;
}
