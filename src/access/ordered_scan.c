/*
 * ordered_scan.c
 *	  Scans with ORDER BY a distance.
 *
 * The ORDER BY operator drives a best-first search of all the trees at once.
 * cost.c sees to it that there is only one.
 *
 * Where a class gives only a bound for a value that the index holds, the scan may
 * call the operator itself.  An operator can raise an error, so the scan first
 * makes sure that it sees the row.
 */
#include "postgres.h"

#include <math.h>

#include "utils/float.h"
#include "utils/memutils.h"

#include "access/scan.h"
#include "errors.h"
#include "keys/span.h"
#include "tree/nearest.h"

/* An ordering's window divides the boxed values into those within, before and after. */
static const StrategyNumber window_parts[] = {
	RTOverlapStrategyNumber, RTLeftStrategyNumber, RTRightStrategyNumber};

/* One for each state, and for each part of the boxed ones. */
#define PASSES_PER_TREE (XT_KEY_STATES - 1 + (int) lengthof(window_parts))

/* What the entries of a pass have in common. */
typedef struct Source
{
	const XtReaderTree *tree;
	XtKeyState state;    /* of the ORDER BY column */
	bool outside_window; /* of the ordering */
} Source;

typedef struct XtOrderedScan
{
	int column;
	XtKey *key;
	bool null_argument;
	bool ask_operator; /* rather than leave an inexact distance to the executor */
	XtOrdering ordering;

	XtNearest nearest;
	int capacity; /* of both arrays */
	XtPass *passes;
	Source *sources;
	XtRange *pass_ranges; /* for each root and pass, the conditions narrowed to it */
	MemoryContext operator_context;
	uint64 locked_within; /* under SERIALIZABLE, all nearer than this is locked */
} XtOrderedScan;

static uint64
distance_rank(XtDistance distance)
{
	if (distance.isnull)
		return XT_DISTANCE_NULL;

	/* All NaNs are equal, and so are the zeros. */
	return xt_double_coordinate(isnan(distance.value) ? get_float8_nan()
													  : distance.value + 0.0);
}

/* The distance of all entries of a pass, or a bound on it, if they have one. */
static inline bool
common_distance(const XtOrderedScan *ordered, const Source *source, XtDistance *distance)
{
	XtKeyState state = source->state;

	if (ordered->null_argument || state == XT_KEY_NULL || source->outside_window)
		*distance = (XtDistance) {.isnull = true, .exact = true};
	else if (state == XT_KEY_EMPTY)
		*distance = ordered->ordering.of_empty;
	else if (state == XT_KEY_ODD)
		*distance = (XtDistance) {.value = -get_float8_infinity()};
	else if (ordered->ordering.constant)
		*distance = ordered->ordering.of_boxed;
	else
		return false;
	return true;
}

static XtDistance
ask_operator(XtScan *scan, const XtTree *tree, const uint64 *words,
			 const XtPayload *payload)
{
	XtOrderedScan *ordered = scan->ordered;
	ScanKey key = ordered->ordering.key;
	MemoryContext caller = MemoryContextSwitchTo(ordered->operator_context);
	double room[XT_UNPACKED_SIZE / sizeof(double)];
	XtDistance distance = {.exact = true};
	Datum result;

	LOCAL_FCINFO(call, 2);

	InitFunctionCallInfoData(*call, &key->sk_func, 2, key->sk_collation, NULL, NULL);
	call->args[0] = (NullableDatum) {
		xt_entry_key_value(scan->desc->indexRelation, &scan->index->layout, words,
						   payload, ordered->column, (char *) room),
		false};
	call->args[1] = (NullableDatum) {key->sk_argument, false};
	xt_check_status(xt_tree_readable(tree), scan->desc->indexRelation);
	result = FunctionCallInvoke(call);
	distance.isnull = call->isnull;
	if (!distance.isnull)
		distance.value = DatumGetFloat8(result);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(ordered->operator_context);
	return distance;
}

static inline XtFound
found_neighbour(const XtOrderedScan *ordered, const XtNeighbour *neighbour)
{
	return (XtFound) {ordered->sources[neighbour->pass].tree, neighbour->leaf,
					  neighbour->position, neighbour->ref};
}

static bool
sees_row(XtScan *scan, const XtNeighbour *neighbour)
{
	XtFound found = found_neighbour(scan->ordered, neighbour);

	return xt_scan_sees(scan, &found);
}

static void
measure(void *context, const uint64 *words, const XtPayload *payload,
		XtNeighbour *neighbour)
{
	XtScan *scan = context;
	XtOrderedScan *ordered = scan->ordered;
	XtColumn *column = &ordered->key->column;
	XtDistance distance = {.value = -get_float8_infinity()};
	uint64 rank;

	if (!common_distance(ordered, &ordered->sources[neighbour->pass], &distance) &&
		column->key_class->distance != NULL)
	{
		double room[XT_MAX_ORDINATES];
		XtPacked packed = {0};

		if (payload != NULL)
			packed = xt_entry_packed(scan->desc->indexRelation, &scan->index->layout,
									 words, payload, ordered->column, room);
		distance = column->key_class->distance(column, &ordered->ordering,
											   words + ordered->key->first_axis,
											   payload != NULL ? &packed : NULL);
	}

	/* The entry of an unseen row stays inexact, and xt_ordered_next() drops it. */
	if (!distance.exact && ordered->ask_operator && sees_row(scan, neighbour))
		distance = ask_operator(scan, &ordered->sources[neighbour->pass].tree->tree,
								words, payload);
	rank = distance_rank(distance);
	neighbour->exact = distance.exact;
	neighbour->distance = distance.exact ? rank : Max(rank, neighbour->distance);
}

static uint64
bound_of_box(void *context, const uint64 *words)
{
	XtOrderedScan *ordered = ((XtScan *) context)->ordered;
	XtColumn *column = &ordered->key->column;

	return distance_rank(
		column->key_class->bound(column, &ordered->ordering, words, NULL));
}

static size_t
telling_bytes(void *context, const XtPayload *payload)
{
	XtScan *scan = context;

	return xt_entry_key_end(scan->desc->indexRelation, &scan->index->layout, payload,
							scan->ordered->column);
}

static XtOrderedScan *
create(XtScan *scan)
{
	const XtLayout *layout = &scan->index->layout;
	MemoryContext context = scan->workspace.context;
	XtOrderedScan *ordered = MemoryContextAllocZero(context, sizeof(XtOrderedScan));
	XtKey *key;

	Assert(scan->desc->numberOfOrderBys == 1);
	ordered->column = scan->desc->orderByData->sk_attno - 1;
	ordered->key = key = &layout->keys[ordered->column];
	ordered->ordering.key = scan->desc->orderByData;

	/* PostGIS's operators are slow, and a plain scan's query calls them anyway. */
	ordered->ask_operator =
		key->returnable &&
		(scan->desc->xs_want_itup || key->column.key_class->postgis_family == NULL);
	if (ordered->ask_operator)
		ordered->operator_context =
			AllocSetContextCreate(context, "xtree distance", ALLOCSET_DEFAULT_SIZES);

	/* What was packed under another type modifier than today's is of no use. */
	xt_nearest_init(&ordered->nearest, &scan->workspace.platform, measure, scan,
					key->packed && key->returnable == key->column.returnable);
	ordered->nearest.ties = (XtTieRules) {
		.first_axis = key->first_axis,
		.naxes = key->column.naxes,
		.bound = key->column.key_class->bound != NULL ? bound_of_box : NULL,
		.telling_bytes = ordered->nearest.wants_payload ? telling_bytes : NULL,
		.context = scan};
	return ordered;
}

static void
reserve_passes(XtScan *scan, int count)
{
	XtOrderedScan *ordered = scan->ordered;
	MemoryContext context = scan->workspace.context;

	if (count <= ordered->capacity)
		return;
	ordered->capacity = count;
	ordered->passes = MemoryContextAlloc(context, count * sizeof(XtPass));
	ordered->sources = MemoryContextAlloc(context, count * sizeof(Source));
}

static void
add_pass(XtOrderedScan *ordered, int *npasses, Source source, const XtRange *ranges)
{
	XtPass *pass = &ordered->passes[*npasses];
	XtDistance distance;

	*pass = (XtPass) {.tree = &source.tree->tree, .ranges = ranges};
	if (common_distance(ordered, &source, &distance))
		pass->least = distance_rank(distance);
	else
		pass->target = &ordered->ordering.target;
	ordered->sources[(*npasses)++] = source;
}

static inline bool
has_window(const XtOrderedScan *ordered)
{
	return !ordered->null_argument && ordered->ordering.window_axis != XT_NO_WINDOW;
}

static void
narrow_by_window(const XtOrderedScan *ordered, XtRange *ranges, StrategyNumber part)
{
	const XtOrdering *ordering = &ordered->ordering;

	xt_narrow_span(&ranges[ordered->key->first_axis + ordering->window_axis], part,
				   xt_exact_sides(ordering->window));
}

/* Divide a tree by state and window, so that the rows without a distance wait unread. */
static void
add_divided_passes(XtScan *scan, int *npasses, const XtReaderTree *tree)
{
	const XtLayout *layout = &scan->index->layout;
	XtOrderedScan *ordered = scan->ordered;
	const XtRange *ranges = scan->conditions.ranges[tree->root];
	size_t naxes = layout->shape_with_states.naxes;
	size_t root_ranges = PASSES_PER_TREE * naxes;
	int state_axis = layout->naxes + ordered->column;
	bool has_states = tree->root != XT_ROOT_BOXED;
	uint64 first = has_states ? ranges[state_axis].low_min : XT_KEY_BOXED;
	uint64 last = has_states ? ranges[state_axis].low_max : XT_KEY_BOXED;
	XtRange *narrowed;

	if (ordered->pass_ranges == NULL)
		ordered->pass_ranges = MemoryContextAlloc(
			scan->workspace.context, XT_ROOTS * root_ranges * sizeof(XtRange));
	narrowed = ordered->pass_ranges + tree->root * root_ranges;
	for (uint64 state = first; state <= last; state++)
	{
		bool windowed = state == XT_KEY_BOXED && has_window(ordered);

		for (size_t part = 0; part < (windowed ? lengthof(window_parts) : 1); part++)
		{
			memcpy(narrowed, ranges, tree->tree.shape->naxes * sizeof(XtRange));
			narrowed[state_axis] = (XtRange) {state, state, state, state};
			if (windowed)
				narrow_by_window(ordered, narrowed, window_parts[part]);
			add_pass(ordered, npasses, (Source) {tree, state, part > 0}, narrowed);
			narrowed += naxes;
		}
	}
}

void
xt_ordered_start(XtScan *scan)
{
	IndexScanDesc desc = scan->desc;
	XtOrderedScan *ordered;
	int npasses = 0;

	if (scan->ordered == NULL)
		scan->ordered = create(scan);
	ordered = scan->ordered;
	ordered->locked_within = 0;
	ordered->null_argument = desc->orderByData->sk_flags & SK_ISNULL;
	if (!ordered->null_argument && scan->end_tree > 0)
	{
		ordered->ordering.target.first_axis = 0;
		ordered->key->column.key_class->order(&ordered->key->column, &ordered->ordering);
		ordered->ordering.target.first_axis += ordered->key->first_axis;
	}
	xt_scan_use_hints(scan, &ordered->nearest.mask);
	reserve_passes(scan, scan->end_tree * PASSES_PER_TREE);
	for (int i = 0; i < scan->end_tree; i++)
	{
		const XtReaderTree *tree = &scan->reader->trees[i];

		if (!scan->conditions.possible[tree->root])
			continue;
		if (tree->root != XT_ROOT_BOXED || has_window(ordered))
			add_divided_passes(scan, &npasses, tree);
		else
			add_pass(ordered, &npasses, (Source) {tree, XT_KEY_BOXED, false},
					 desc->numberOfKeys > 0 ? scan->conditions.ranges[XT_ROOT_BOXED]
											: NULL);
	}
	xt_check_status(xt_nearest_start(&ordered->nearest, ordered->passes, npasses),
					desc->indexRelation);
}

/*
 * Lock all that could have come before a row at this distance.  Locking twice as far
 * keeps the locks few.  The end of the scan counts as a NULL distance.
 */
static pg_noinline void
lock_up_to(XtScan *scan, uint64 distance)
{
	XtOrderedScan *ordered = scan->ordered;
	const XtOrdering *ordering = &ordered->ordering;
	uint32 column = 1U << ordered->column;
	uint32 states[XT_KEY_STATES];
	XtRange ranges[XT_MAX_KEY_AXES];

	memcpy(states, scan->conditions.columns_by_state, sizeof(states));
	memcpy(ranges, scan->conditions.ranges[XT_ROOT_BOXED],
		   scan->index->layout.naxes * sizeof(XtRange));
	ordered->locked_within = XT_DISTANCE_NULL;
	if (distance < xt_double_coordinate(get_float8_infinity()))
	{
		double value = xt_coordinate_double(distance);
		double radius = value > 0 ? 2 * value : value / 2;

		ordered->locked_within = xt_double_coordinate(radius) + 1;
		states[XT_KEY_NULL] &= ~column;
		if (distance_rank(ordering->of_empty) >= ordered->locked_within)
			states[XT_KEY_EMPTY] &= ~column;
		if (!ordering->constant)
			xt_target_narrow(&ordering->target, radius, ranges);
		if (has_window(ordered))
			narrow_by_window(ordered, ranges, RTOverlapStrategyNumber);
	}
	xt_scan_lock_late(scan, states, ranges);
}

static inline void
lock_if_serializable(XtScan *scan, uint64 distance)
{
	uint64 locked = scan->ordered->locked_within;

	if (unlikely(scan->locking != XT_LOCKING_DONE) && distance >= locked &&
		locked != XT_DISTANCE_NULL)
		lock_up_to(scan, distance);
}

bool
xt_ordered_next(XtScan *scan, XtFound *found)
{
	IndexScanDesc desc = scan->desc;
	XtNeighbour neighbour;
	bool any;

	do
	{
		xt_reader_renew(scan->reader);
		xt_check_status(xt_nearest_next(&scan->ordered->nearest, &neighbour, &any),
						desc->indexRelation);
	} while (any && !neighbour.exact && scan->ordered->ask_operator);
	lock_if_serializable(scan, any ? neighbour.distance : XT_DISTANCE_NULL);
	if (!any)
		return false;
	*found = found_neighbour(scan->ordered, &neighbour);
	desc->xs_recheckorderby = !neighbour.exact;
	desc->xs_orderbynulls[0] = neighbour.distance == XT_DISTANCE_NULL;
	desc->xs_orderbyvals[0] = Float8GetDatum(xt_coordinate_double(neighbour.distance));
	return true;
}

uint64
xt_ordered_visits(const XtScan *scan)
{
	return scan->ordered != NULL ? scan->ordered->nearest.visits : 0;
}
