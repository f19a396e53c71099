/*
 * kept.c
 *	  Makes the finder for the side that a join keeps, and holds that side's operands.
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "join/kept.h"

/* The columns of a computed key. */
enum
{
	ROW_OFFSET,
	VALUE,
	RADIUS,
	KEY_COLUMNS
};

void
xt_kept_init(XtKept *kept, XtRefiner *refiner, XtBudget *budget)
{
	TupleDesc columns = CreateTemplateTupleDesc(KEY_COLUMNS);

	TupleDescInitEntry(columns, ROW_OFFSET + 1, NULL, INT8OID, -1, 0);
	TupleDescInitEntry(columns, VALUE + 1, NULL, BYTEAOID, -1, 0);
	TupleDescInitEntry(columns, RADIUS + 1, NULL, FLOAT8OID, -1, 0);
	kept->refiner = refiner;
	kept->context = AllocSetContextCreate(CurrentMemoryContext, "xtree join operands", 0,
										  ALLOCSET_SMALL_INITSIZE, 64 << 10);
	xt_rows_init(&kept->keys, columns, budget);
	xt_finder_init(&kept->finder, refiner->boxer.column.naxes,
				   refiner->outer->nhash_keys > 0, budget);
	xt_witnesses_init(&kept->witnesses, refiner, budget);
}

void
xt_kept_clear(XtKept *kept)
{
	if (kept->side == NULL)
		return;
	kept->side = NULL;
	kept->operands = NULL;
	kept->keeper = NULL;
	MemoryContextReset(kept->context);
	xt_finder_clear(&kept->finder);
	xt_rows_clear(&kept->keys);
}

static Size
bitmap_size(const XtKept *kept)
{
	return (Size) kept->side->rows.count / 8 + 1;
}

/* Enter the side's current row in the finder, under its own offset or its key's. */
static void
enter(XtKept *kept, uint64 offset, uint32 hash)
{
	const XtJoinBox *box = xt_side_box(kept->side, &kept->refiner->boxer, 0);

	if (box->state != XT_KEY_NULL)
		xt_finder_add(&kept->finder, box, hash, offset);
}

static uint64
store_key(XtKept *kept, uint64 offset)
{
	const XtJoinKey *key = xt_side_key(kept->side);
	Datum values[KEY_COLUMNS] = {UInt64GetDatum(offset), key->value,
								 Float8GetDatum(key->distance)};
	bool isnull[KEY_COLUMNS] = {[VALUE] = kept->side->column >= 0};

	return xt_rows_add(&kept->keys, values, isnull);
}

void
xt_kept_load_key(XtKept *kept, uint64 *offset)
{
	XtSide *side = kept->side;
	Datum values[KEY_COLUMNS] = {0};
	bool isnull[KEY_COLUMNS];

	xt_rows_load(&kept->keys, xt_rows_at(&kept->keys, *offset), values, isnull);
	*offset = DatumGetUInt64(values[ROW_OFFSET]);
	side->current.key =
		(XtJoinKey) {values[VALUE], DatumGetFloat8(values[RADIUS]), false};
	side->current.has_key = true;
}

static bool
needs_only_heads(const XtSide *side)
{
	for (int i = 0; i < side->ncolumns; i++)
		if (side->rows.lengths[i] != 0 && i != side->column)
			return false;
	return side->column >= 0 && side->shapes == NIL;
}

void
xt_kept_build(XtKept *kept, XtSide *side)
{
	XtRefiner *refiner = kept->refiner;
	XtCursor cursor = side->next;
	const XtRow *row;
	uint64 offset;

	Assert(side->ended && kept->side == NULL);
	kept->side = side;
	kept->other = refiner->sides[1 - side->argument];
	kept->first = side->next;
	kept->strategy = xt_box_strategy(&refiner->boxer, side->argument);
	kept->has_keys = side->column < 0 || side->radius != NULL;
	kept->head_suffices = needs_only_heads(side);
	kept->reusable = side->whole && side->next.passed == 0;
	kept->last_witness = XT_NO_WITNESS;
	kept->matched = MemoryContextAllocZero(kept->context, bitmap_size(kept));

	xt_finder_begin(&kept->finder, xt_side_pending(side));
	if (side->fallible)
		xt_witnesses_begin(&kept->witnesses, kept->other);
	while ((row = xt_rows_next(&side->rows, &cursor, &offset)) != NULL)
	{
		uint32 hash;

		CHECK_FOR_INTERRUPTS();
		xt_side_load_row(side, row);
		if (!xt_side_passes_guard(side) || !xt_side_hash(side, &hash))
			continue;
		if (side->fallible && !xt_has_witness(&kept->witnesses, hash))
			kept->reusable = false;
		else if (!xt_side_key(side)->isnull)
			enter(kept, kept->has_keys ? store_key(kept, offset) : offset, hash);
	}
	if (side->fallible)
		xt_witnesses_end(&kept->witnesses);
	xt_finder_finish(&kept->finder);
	kept->unsettled = kept->finder.entries;
	kept->passed = 0;
}

void
xt_kept_rewind(XtKept *kept)
{
	Assert(kept->reusable);
	memset(kept->matched, 0, bitmap_size(kept));
	kept->unsettled = kept->finder.entries;
	kept->passed = 0;
}

void
xt_kept_thin_out(XtKept *kept)
{
	XtSide *side = kept->side;
	XtRows *referred = kept->has_keys ? &kept->keys : &side->rows;
	XtCursor cursor = kept->has_keys ? (XtCursor) {0} : kept->first;
	uint64 offset;

	kept->reusable = false;
	xt_finder_begin(&kept->finder, (uint32) kept->unsettled);
	while (xt_rows_next(referred, &cursor, &offset) != NULL)
	{
		uint32 hash;

		CHECK_FOR_INTERRUPTS();
		xt_kept_load(kept, offset);
		if (!xt_kept_has_matched(kept, kept->current) && xt_side_passes_guard(side) &&
			xt_side_hash(side, &hash))
			enter(kept, offset, hash);
	}
	xt_finder_finish(&kept->finder);
	kept->unsettled = kept->finder.entries;
	kept->passed = 0;
	kept->last_witness = XT_NO_WITNESS;
}

static bool
is_witness(XtKept *kept, uint64 offset)
{
	CHECK_FOR_INTERRUPTS();
	xt_kept_load(kept, offset);
	if (!xt_refiner_passes(kept->refiner, kept->refiner->earlier))
		return false;
	kept->last_witness = offset;
	return true;
}

bool
xt_kept_has_witness(XtKept *kept, uint32 hash)
{
	uint64 offset;

	if (kept->last_witness != XT_NO_WITNESS && is_witness(kept, kept->last_witness))
		return true;
	xt_search_by_hash(&kept->finder, hash);
	while (xt_finder_next(&kept->finder, &offset))
		if (is_witness(kept, offset))
			return true;
	return false;
}

/* The operands may have what the piles have left of the budget, and a little more. */
static bool
has_room(XtKept *kept, Size size)
{
	const XtBudget *budget = kept->keys.pile.budget;

	if (kept->keeper == NULL)
		kept->keeper =
			xt_keeper_create(kept->context, budget->limit / 5 + budget->limit -
												Min(budget->used, budget->limit));
	return MemoryContextMemAllocated(kept->context, false) + size <= kept->keeper->limit;
}

/*
 * Make an operand that lasts as long as the side is kept; false if that is not worth it.
 */
static bool
make_lasting(XtKept *kept, Datum value, XtOperand *operand)
{
	XtSurface surface = kept->side->operands.surface;
	const XtRows *holder = kept->side->column < 0 ? &kept->keys : &kept->side->rows;

	if (xt_operand_read_small(operand, surface, value))
	{
		/* A point does not refer to its bytes. */
		if (xt_operand_kind(operand, surface) == XT_FIGURE_POINT)
			return true;

		/* On the globe, even a small shape takes much longer to test in place. */
		if (surface == XT_PLANE)
			return xt_rows_are_in_memory(holder);
	}
	return xt_keep(kept->keeper, surface, &value, true, operand) == XT_KEPT;
}

void
xt_kept_prepare_operand(XtKept *kept)
{
	XtSide *side = kept->side;
	Size table_size = kept->operands == NULL ? side->rows.count * sizeof(XtOperand *) : 0;
	MemoryContext caller;
	XtOperand operand;
	bool lasts;

	if (!has_room(kept, table_size + sizeof(XtOperand)))
		return;
	caller = xt_side_enter(side);
	lasts = make_lasting(kept, side->current.key.value, &operand);
	MemoryContextSwitchTo(caller);
	if (kept->operands == NULL)
		kept->operands = MemoryContextAllocExtended(kept->context, table_size,
													MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	kept->operands[kept->current] =
		lasts ? memcpy(MemoryContextAlloc(kept->context, sizeof(operand)), &operand,
					   sizeof(operand))
			  : XT_NOT_KEPT;
	xt_kept_use_operand(kept);
}
