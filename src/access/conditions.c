/*
 * conditions.c
 *	  A scan's keys, turned into ranges for each of the index's trees.
 */
#include "postgres.h"

#include "access/conditions.h"

/* What the keys ask of one column. */
typedef struct Demand
{
	XtCondition condition;
	bool null;         /* can NULL match? */
	bool not_null;     /* can anything else? */
	bool has_operator; /* rather than only tests for NULL */
} Demand;

void
xt_conditions_reserve(XtConditions *conditions, const XtLayout *layout,
					  MemoryContext context)
{
	size_t naxes = layout->shape_with_states.naxes;
	XtRange *ranges;

	if (naxes <= (size_t) conditions->capacity)
		return;
	ranges = MemoryContextAlloc(context, XT_ROOTS * naxes * sizeof(XtRange));
	conditions->capacity = (int) naxes;
	for (int root = 0; root < XT_ROOTS; root++)
		conditions->ranges[root] = ranges + root * naxes;
}

static inline void
apply_key(Demand *demand, XtColumn *column, ScanKey key)
{
	if (likely(!(key->sk_flags & SK_ISNULL)))
	{
		demand->has_operator = true;
		column->key_class->narrow(column, key, &demand->condition);
	}
	else if (!(key->sk_flags & SK_SEARCHNOTNULL))
		demand->not_null = false;
	if (!(key->sk_flags & SK_SEARCHNULL))
		demand->null = false;
}

/* Set a column's part of a root's ranges; false if it accepts none of the states. */
static bool
set_column(XtRange *ranges, const XtLayout *layout, int column, const XtRange *box,
		   XtKeyState first, XtKeyState last)
{
	const XtKey *key = &layout->keys[column];

	for (int axis = 0; axis < key->column.naxes; axis++)
		ranges[key->first_axis + axis] = box != NULL ? box[axis] : XT_RANGE_ALL;
	ranges[layout->naxes + column] = (XtRange) {first, last, first, last};
	return first <= last;
}

/*
 * A column's box is tested only if its value must be a boxed one, since ranges
 * cannot say "this box, or empty".  Where that loses a test, recheck makes up.
 */
static void
set_boxless(XtConditions *conditions, const XtLayout *layout, const Demand *demands)
{
	bool possible = true;
	bool any_boxless = false;
	bool recheck = conditions->recheck[XT_ROOT_BOXED];

	for (int i = 0; i < layout->nkeys; i++)
	{
		const Demand *demand = &demands[i];
		bool boxed = demand->not_null && demand->condition.boxed;
		bool empty = demand->not_null && demand->condition.empty &&
					 layout->keys[i].column.key_class->axis_kind == XT_AXIS_SPAN;
		XtKeyState first = boxed ? XT_KEY_BOXED : XT_KEY_EMPTY;
		XtKeyState last = boxed ? XT_KEY_BOXED : XT_KEY_NULL;
		bool only_boxed = boxed && !empty && !demand->null;

		possible &=
			set_column(conditions->ranges[XT_ROOT_BOXLESS], layout, i,
					   only_boxed ? demand->condition.ranges : NULL,
					   demand->null ? XT_KEY_NULL : first, empty ? XT_KEY_EMPTY : last);
		any_boxless |= !only_boxed;
		recheck |= boxed && empty && demand->has_operator;
	}
	conditions->possible[XT_ROOT_BOXLESS] = possible && any_boxless;
	conditions->recheck[XT_ROOT_BOXLESS] = recheck;
}

/* Only values on span axes are ever odd, so the other columns are tested as usual. */
static void
set_odd(XtConditions *conditions, const XtLayout *layout, const Demand *demands)
{
	bool possible = true;
	bool recheck = false;

	for (int i = 0; i < layout->nkeys; i++)
	{
		const Demand *demand = &demands[i];
		bool exact = layout->keys[i].column.key_class->axis_kind != XT_AXIS_SPAN;

		possible &= set_column(conditions->ranges[XT_ROOT_ODD], layout, i,
							   exact ? demand->condition.ranges : NULL,
							   demand->null ? XT_KEY_NULL : XT_KEY_BOXED,
							   demand->not_null ? XT_KEY_ODD : XT_KEY_NULL);
		recheck |= demand->has_operator;
	}
	conditions->possible[XT_ROOT_ODD] = possible;
	conditions->recheck[XT_ROOT_ODD] = recheck;
}

static void
set_states(uint32 *columns_by_state, const XtLayout *layout, const Demand *demands)
{
	memset(columns_by_state, 0, XT_KEY_STATES * sizeof(uint32));
	for (int i = 0; i < layout->nkeys; i++)
	{
		const Demand *demand = &demands[i];
		uint32 bit = 1U << i;

		columns_by_state[XT_KEY_NULL] |= demand->null ? bit : 0;
		if (!demand->not_null)
			continue;
		columns_by_state[XT_KEY_BOXED] |= demand->condition.boxed ? bit : 0;
		columns_by_state[XT_KEY_EMPTY] |= demand->condition.empty ? bit : 0;
		columns_by_state[XT_KEY_ODD] |= bit;
	}
}

void
xt_conditions_set(XtConditions *conditions, const XtLayout *layout, ScanKey keys,
				  int nkeys, bool irregular)
{
	XtRange *ranges = conditions->ranges[XT_ROOT_BOXED];
	Demand demands[XT_MAX_COLUMNS];
	bool possible = true;
	bool recheck = false;

	for (int axis = 0; axis < layout->naxes; axis++)
		ranges[axis] = XT_RANGE_ALL;
	for (int i = 0; i < layout->nkeys; i++)
	{
		Demand *demand = &demands[i];

		*demand = (Demand) {
			.condition = {ranges + layout->keys[i].first_axis, true, true, false},
			.null = true,
			.not_null = true};
		for (ScanKey key = keys; key < keys + nkeys; key++)
			if (key->sk_attno == i + 1)
				apply_key(demand, &layout->keys[i].column, key);
		possible &= demand->not_null & demand->condition.boxed;
		recheck |= demand->condition.recheck;
	}
	conditions->possible[XT_ROOT_BOXED] = possible;
	conditions->recheck[XT_ROOT_BOXED] = recheck;
	if (!irregular)
		return;
	set_boxless(conditions, layout, demands);
	set_odd(conditions, layout, demands);
	set_states(conditions->columns_by_state, layout, demands);
}
