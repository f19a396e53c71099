/*
 * operands.c
 *	  Remembers the outlines of the large values that a statement has met.
 *
 * A join that alternates between polygons meets each again and again.  While a
 * statement runs, its snapshot keeps their TOAST values from being removed, so a
 * pointer to one is enough to recognise it.
 *
 * An outline costs several tests in place.  So a single probe makes none, and a
 * value that needs no unpacking gets one only when it comes many times in a row.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "exact/operands.h"
#include "storage/crc32c.h"

/* A value that has come again this many times in a row is worth an outline. */
#define MANY_REPEATS 3

/* After this many toasted values, the statement is more than a single probe. */
#define MANY_MISSES 4

/* These take in a geometry's box and its first vertices. */
#define HEAD_BYTES 128

typedef struct XtOperand
{
	XtOperandKey key;
	Datum value; /* a copy, if it is inline */
	bool usable; /* else it is left to PostGIS */
	XtFigure figure;
} XtOperand;

void
xt_operands_init(XtOperands *operands, MemoryContext parent, Size limit, bool constant)
{
	*operands = (XtOperands) {.parent = parent, .limit = limit, .constant = constant};
}

static void
start_remembering(XtOperands *operands)
{
	HASHCTL layout = {.keysize = sizeof(XtOperandKey), .entrysize = sizeof(XtOperand)};

	layout.hcxt =
		AllocSetContextCreate(operands->parent, "xtree operands", ALLOCSET_SMALL_SIZES);
	operands->known =
		hash_create("xtree operands", 16, &layout, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	operands->keeper = xt_keeper_create(layout.hcxt, operands->limit);
}

/* Forget all, which unpins it in the cache and frees the private outlines. */
static void
make_room(XtOperands *operands)
{
	MemoryContext context = operands->keeper->context;

	operands->keeper = NULL;
	operands->last = NULL;
	operands->hits = operands->refusals = 0;
	MemoryContextDelete(context);
	start_remembering(operands);
}

static XtOperandKey
key_of(const struct varlena *stored)
{
	struct varatt_external pointer;
	Size size = VARSIZE_ANY(stored);

	if (!VARATT_IS_EXTERNAL(stored))
		return (XtOperandKey) {InvalidOid, xt_crc32c(0, stored, Min(size, HEAD_BYTES)),
							   size};
	VARATT_EXTERNAL_GET_POINTER(pointer, stored);
	return (XtOperandKey) {pointer.va_toastrelid, pointer.va_valueid, 0};
}

static XtOperand *
recognise(XtOperands *operands, Datum value)
{
	XtOperandKey key = key_of((struct varlena *) DatumGetPointer(value));
	bool repeated = memcmp(&key, &operands->last_key, sizeof(key)) == 0;
	XtOperand *operand = repeated ? operands->last : NULL;

	operands->repeats = repeated ? Min(operands->repeats + 1, MANY_REPEATS + 1) : 0;
	operands->last_key = key;
	if (operand == NULL && operands->known != NULL)
		operand = hash_search(operands->known, &key, HASH_FIND, NULL);
	if (operand != NULL && key.size > 0 &&
		memcmp(DatumGetPointer(operand->value), DatumGetPointer(value), key.size) != 0)
		operand = NULL;
	return operands->last = operand;
}

/* Remember the last value seen.  kept is the cache's copy of it, or the value itself. */
static void
remember(XtOperands *operands, Datum value, Datum kept, const XtFigure *figure)
{
	MemoryContext caller = MemoryContextSwitchTo(operands->keeper->context);
	XtOperand operand = {
		.key = operands->last_key, .value = kept, .usable = figure != NULL};

	if (operand.key.size > 0 && kept == value && !operands->constant)
		operand.value = datumCopy(value, false, -1);
	if (figure != NULL)
		operand.figure = *figure;
	operands->last = hash_search(operands->known, &operand.key, HASH_ENTER, NULL);
	*operands->last = operand;
	MemoryContextSwitchTo(caller);
}

static bool
read_in_place(Datum value, XtFigure *figure)
{
	XtPacked bytes = xt_varlena_bytes(value);

	xt_figure_read(figure, bytes.data, bytes.size);
	return true;
}

static bool
read_unknown(XtOperands *operands, Datum value, bool often, XtFigure *figure)
{
	bool eager = often || ++operands->misses > MANY_MISSES;
	Datum kept = value;
	XtKeeping keeping;

	if (operands->keeper == NULL)
		start_remembering(operands);
	else if (MemoryContextMemAllocated(operands->keeper->context, true) > operands->limit)
		make_room(operands);
	keeping = xt_keep(operands->keeper, &kept, eager, figure);

	/* What is remembered gives way if it has lately been of less use than this would be.
	 */
	if (keeping == XT_OUT_OF_ROOM && hash_get_num_entries(operands->known) > 0 &&
		(often || ++operands->refusals > operands->hits))
	{
		make_room(operands);
		keeping = xt_keep(operands->keeper, &kept, eager, figure);
	}

	if (keeping == XT_KEPT)
		remember(operands, value, kept, figure);
	else if (keeping == XT_NO_OUTLINE || (keeping == XT_OUT_OF_ROOM && often))
		remember(operands, value, kept, NULL);
	return keeping != XT_OUT_OF_ROOM;
}

bool
xt_operands_read_large(XtOperands *operands, Datum value, bool often, XtFigure *figure)
{
	const char *stored = DatumGetPointer(value);
	const XtOperand *operand = operands->last;

	if (VARATT_IS_EXTERNAL(stored) && !VARATT_IS_EXTERNAL_ONDISK(stored))
		return read_in_place(value, figure);
	if (!operands->constant || operand == NULL)
		operand = recognise(operands, value);
	if (operand != NULL)
	{
		operands->hits++;
		*figure = operand->figure;
		return operand->usable;
	}

	often |= operands->repeats >= MANY_REPEATS;
	if (!often && !xt_varlena_is_toasted(value))
		return read_in_place(value, figure);
	return read_unknown(operands, value, often, figure);
}
