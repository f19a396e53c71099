/*
 * table.c
 *	  Keeps rows, their outlines and a tree of their boxes, within a limit.
 *
 * A probe finds the pairs that an index scan would find by the condition that
 * PostGIS derives from the call, and perhaps a few more.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "join/table.h"
#include "tree/update.h"

/* Room that each row may yet need, as arrays double and the tree is made. */
#define GROWTH_PER_ROW 16

/* Rows are cut from blocks of this size, which spares each a header. */
#define BLOCK_SIZE 4096

/* After this many probes, a grid is worth making. */
#define MANY_PROBES 4096

#define LEAST_MEMORY ((Size) 64 << 10)

XtJoinMemory
xt_join_memory(void)
{
	Size all = get_hash_memory_limit();
	Size part = Max(all / 16, LEAST_MEMORY);

	return (XtJoinMemory) {
		.table = Max(all / 8 * 7, LEAST_MEMORY), .streamed = part, .deferred = part};
}

/* A tree in memory can fail only for want of it. */
static inline void
check(XtStatus status)
{
	if (unlikely(status != XT_OK))
		ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY),
				errmsg("out of memory in a spatial join"),
				errdetail_internal("Cause: %s.", xt_last_error()->message),
				errhint("Lower work_mem, or give the server more memory."));
}

XtJoinTable *
xt_table_create(const XtTableSetup *setup, MemoryContext parent)
{
	Size limit = xt_join_memory().table;
	Size block = Min(Max(pg_prevpower2_size_t(limit / 32), ALLOCSET_DEFAULT_INITSIZE),
					 ALLOCSET_DEFAULT_MAXSIZE);
	MemoryContext context = GenerationContextCreate(parent, "xtree join table", 0,
													ALLOCSET_DEFAULT_INITSIZE, block);
	XtJoinTable *table = MemoryContextAllocZero(context, sizeof(XtJoinTable));
	XtPlatform *platform = xt_workspace_init(&table->workspace, context);

	table->setup = setup;
	table->context = context;
	table->keeper = xt_keeper_create(context, limit);
	table->shape.naxes = setup->key->naxes; /* all spans, of one unit */
	table->boxes = xt_batch_of_entries(platform, &table->shape);
	table->tree.shape = &table->shape;
	xt_search_init(&table->search, platform);
	return table;
}

void
xt_table_free(XtJoinTable *table)
{
	MemoryContextDelete(table->context);
}

static bool
is_full(const XtJoinTable *table)
{
	/* An array that is about to double will be there twice for a moment. */
	Size growth = table->boxes.records.size == table->boxes.records.capacity
					  ? 3 * table->boxes.records.capacity
					  : 0;

	return table->count == PG_INT32_MAX ||
		   (table->count > 0 && MemoryContextMemAllocated(table->context, false) +
										growth + (Size) table->count * GROWTH_PER_ROW >
									table->keeper->limit);
}

/* Get the outline of a large value; false if it has to wait for the next table. */
static bool
keep_outline(XtJoinTable *table, Datum *value, XtJoinOperand *operand)
{
	XtKeeping keeping = xt_keep(table->keeper, XT_PLANE, value, true, &operand->value);

	operand->testable = keeping == XT_KEPT;
	return keeping != XT_OUT_OF_ROOM || table->count == 0 ||
		   xt_varlena_size(*value) > table->keeper->limit / 2;
}

static void *
allocate(XtJoinTable *table, Size size)
{
	size = MAXALIGN(size);
	if (size > BLOCK_SIZE / 8)
		return MemoryContextAlloc(table->context, size);
	if (size > table->block_room)
	{
		table->block = MemoryContextAlloc(table->context, BLOCK_SIZE);
		table->block_room = BLOCK_SIZE;
	}
	table->block += size;
	table->block_room -= size;
	return table->block - size;
}

static Datum
copy_value(XtJoinTable *table, Datum value, int length)
{
	Size size;

	if (length == -1 && VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value)))
		value = datumCopy(value, false, -1); /* which flattens it */
	size = datumGetSize(value, false, length);
	return PointerGetDatum(memcpy(allocate(table, size), DatumGetPointer(value), size));
}

/* Copy a row's columns, but take key_value, which lasts, for that column if it is set. */
static XtKeptRow *
copy_row(XtJoinTable *table, TupleTableSlot *slot, Datum key_value)
{
	TupleDesc columns = table->setup->columns;
	XtKeptRow *row = allocate(table, offsetof(XtKeptRow, values) +
										 columns->natts * (sizeof(Datum) + sizeof(bool)));

	memcpy(row->values + columns->natts, slot->tts_isnull, columns->natts * sizeof(bool));
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (i == table->setup->key_column && key_value != (Datum) 0)
			row->values[i] = key_value;
		else if (slot->tts_isnull[i])
			row->values[i] = (Datum) 0;
		else if (column->attbyval)
			row->values[i] = slot->tts_values[i];
		else
			row->values[i] = copy_value(table, slot->tts_values[i], column->attlen);
	}
	return row;
}

static void
enter(XtJoinTable *table, XtKeptRow *row, XtKeyState state, uint64 *words)
{
	XtPlatform *platform = &table->workspace.platform;

	words[table->shape.naxes] = table->count;
	if (state == XT_KEY_BOXED)
		check(xt_batch_add(&table->boxes, words, &(XtPayload) {0}));
	else if (state == XT_KEY_ODD)
		check(xt_bytes_append(platform, &table->odd, &table->count, sizeof(uint32)));
	check(xt_bytes_append(platform, &table->row_bytes, (const void *) &row,
						  sizeof(XtKeptRow *)));
	table->rows = (XtKeptRow **) table->row_bytes.data;
	table->count++;
}

bool
xt_table_add(XtJoinTable *table, TupleTableSlot *slot, const XtJoinKey *key)
{
	const XtTableSetup *setup = table->setup;
	XtJoinOperand operand = {.distance = key->distance};
	uint64 words[XT_MAX_ENTRY_WORDS];
	XtKeyState state = xt_join_box(setup->key, key, words);
	bool may_match = state == XT_KEY_BOXED || state == XT_KEY_ODD;
	bool large = may_match && !xt_is_small(key->value);
	Datum value = key->value;
	XtKeptRow *row;

	if (!may_match && !setup->keeps_all)
		return true;
	if (is_full(table) || (large && setup->outlines && !setup->geography &&
						   !keep_outline(table, &value, &operand)))
		return false;

	row = copy_row(table, slot, value != key->value ? value : (Datum) 0);
	if (may_match && !large && setup->outlines)
	{
		if (setup->geography)
			operand.testable = xt_operand_read_small(&operand.value, XT_GLOBE,
													 copy_value(table, value, -1));
		else
			operand.testable = xt_operand_read_small(&operand.value, XT_PLANE,
													 setup->key_column >= 0
														 ? row->values[setup->key_column]
														 : copy_value(table, value, -1));
	}

	/* A point is read again in less time than its operand would take to load. */
	if (operand.testable && !setup->geography &&
		operand.value.plane.kind == XT_FIGURE_POINT && setup->key_column >= 0 &&
		key->distance == 0)
		row->operand = NULL;
	else
		row->operand =
			memcpy(allocate(table, sizeof(operand)), &operand, sizeof(operand));
	row->size = large ? xt_varlena_size(value) : 0;
	row->matched = false;
	enter(table, row, state, words);
	return true;
}

void
xt_table_finish(XtJoinTable *table)
{
	XtBytes image = {0};
	XtWriter writer;

	if (table->boxes.count == 0)
		return;
	xt_writer_init(&writer, &table->workspace.platform, &table->tree, NULL, &image,
				   (XtTuning) {.fillfactor = 100, .max_overlap = 1});
	check(xt_tree_merge(&writer, &table->boxes));
	table->tree.root = writer.root;
	table->tree.image = (const uint8 *) image.data;
	xt_writer_free(&writer);
	xt_batch_free(&table->boxes);
}

static void
make_grid(XtJoinTable *table)
{
	Size used = MemoryContextMemAllocated(table->context, false);

	if (!table->setup->geography && used < table->keeper->limit)
		table->grid =
			xt_grid_create(&table->tree, table->context, table->keeper->limit - used);
}

bool
xt_table_probe(XtJoinTable *table, const XtJoinKey *key)
{
	uint64 words[lengthof(table->ranges)];
	XtKeyState state = xt_join_box(table->setup->key, key, words);

	if (state != XT_KEY_BOXED && state != XT_KEY_ODD)
		return false;
	table->next_hit = 0;
	table->next_odd = 0;
	if (unlikely(++table->probes == MANY_PROBES))
		make_grid(table);
	if (table->grid != NULL && state == XT_KEY_BOXED &&
		xt_grid_probe(table->grid, words, &table->tree, &table->search))
		return table->search.nhits > 0 || table->odd.size > 0;
	for (int i = 0; i < table->shape.naxes; i++)
		table->ranges[i] =
			state == XT_KEY_BOXED ? xt_overlapping(words[i]) : XT_RANGE_ALL;
	check(xt_search_start(&table->search, &table->tree, table->ranges));
	return true;
}

bool
xt_table_next_beyond_leaf(XtJoinTable *table, uint32 *number)
{
	XtSearch *search = &table->search;

	if (search->stack.size > 0)
	{
		check(xt_search_next(search));
		for (int i = 0; i < search->nhits; i++)
			__builtin_prefetch(table->rows[xt_hit_ref(search->hits[i])]);
		table->next_hit = Min(search->nhits, 1);
		if (search->nhits > 0)
		{
			*number = (uint32) xt_hit_ref(search->hits[0]);
			return true;
		}
	}
	if (table->next_odd == table->odd.size / sizeof(uint32))
		return false;
	*number = ((const uint32 *) table->odd.data)[table->next_odd++];
	return true;
}
