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
 *
 * A scan of a table rules out most values by their boxes.  For that the head of a toasted
 * value is enough, so the head is tried first, for as long as that keeps deciding tests.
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

/*
 * Heads are given up after so many in a row have decided nothing, and then tried seldom.
 */
#define FUTILE_HEADS 4
#define HEAD_RETRY 64

typedef enum Holding
{
	HOLDS_NOTHING, /* the value is left to PostGIS */
	HOLDS_HEAD,
	HOLDS_OUTLINE
} Holding;

typedef struct XtRemembered
{
	XtOperandKey key;
	Datum value; /* a copy, if it is inline */
	Holding holding;
	XtOperand operand;
} XtRemembered;

/* Forget all, which unpins it in the cache and frees the private outlines. */
static void
empty_pool(XtOperandPool *pool)
{
	HASHCTL layout = {.keysize = sizeof(XtOperandKey), .entrysize = sizeof(XtRemembered)};
	XtKeeper *old = pool->keeper;

	pool->keeper = NULL;
	pool->known = NULL;
	pool->age++;
	pool->hits = pool->refusals = 0;
	if (old != NULL)
		MemoryContextDelete(old->context);
	layout.hcxt =
		AllocSetContextCreate(pool->parent, "xtree operands", ALLOCSET_SMALL_SIZES);
	pool->known =
		hash_create("xtree operands", 16, &layout, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	pool->keeper = xt_keeper_create(layout.hcxt, pool->limit);
}

/* The copies of inline values take at most as much again as their outlines. */
static void
prepare_pool(XtOperandPool *pool)
{
	if (pool->keeper == NULL ||
		MemoryContextMemAllocated(pool->keeper->context, true) > 2 * pool->limit)
		empty_pool(pool);
}

static XtOperandKey
key_of(const struct varlena *stored, XtSurface surface)
{
	struct varatt_external pointer;
	Size size = VARSIZE_ANY(stored);

	if (!VARATT_IS_EXTERNAL(stored))
		return (XtOperandKey) {InvalidOid, xt_crc32c(0, stored, Min(size, HEAD_BYTES)),
							   size, surface};
	VARATT_EXTERNAL_GET_POINTER(pointer, stored);
	return (XtOperandKey) {pointer.va_toastrelid, pointer.va_valueid, 0, surface};
}

static XtRemembered *
recognise(XtOperands *operands, Datum value)
{
	const struct varlena *stored = (struct varlena *) DatumGetPointer(value);
	XtRemembered *known = operands->last;
	XtOperandKey key;
	bool repeated;

	/* The commonest case needs no checksum. */
	if (known != NULL && known->key.size == VARSIZE_ANY(stored) &&
		memcmp(DatumGetPointer(known->value), stored, known->key.size) == 0)
		return known;
	key = key_of(stored, operands->surface);
	repeated = memcmp(&key, &operands->last_key, sizeof(key)) == 0;
	known = repeated ? known : NULL;
	operands->repeats = repeated ? Min(operands->repeats + 1, MANY_REPEATS + 1) : 0;
	operands->last_key = key;
	if (known == NULL && operands->pool->known != NULL)
		known = hash_search(operands->pool->known, &key, HASH_FIND, NULL);
	if (known != NULL && key.size > 0 &&
		memcmp(DatumGetPointer(known->value), DatumGetPointer(value), key.size) != 0)
		known = NULL;
	return operands->last = known;
}

/* Remember the last value seen.  kept is the cache's copy of it, or the value itself. */
static void
remember(XtOperands *operands, Datum value, Datum kept, Holding holding,
		 const XtOperand *operand)
{
	XtOperandPool *pool = operands->pool;
	MemoryContext caller = MemoryContextSwitchTo(pool->keeper->context);
	XtRemembered known = {.key = operands->last_key, .value = kept, .holding = holding};
	bool replaces;

	if (known.key.size > 0 && kept == value)
		known.value = datumCopy(value, false, -1);
	if (operand != NULL)
		known.operand = *operand;
	operands->last = hash_search(pool->known, &known.key, HASH_ENTER, &replaces);
	*operands->last = known;

	/* Another argument may take this entry for its constant, which began alike. */
	pool->age += replaces;
	operands->age = pool->age;
	MemoryContextSwitchTo(caller);
}

static bool
read_in_place(const XtOperands *operands, Datum value, XtOperand *operand)
{
	xt_operand_read(operand, operands->surface, xt_varlena_bytes(value));
	return true;
}

/*
 * Count a value for which the pool has no room, and say whether to empty the pool.  That
 * is right if nothing in the pool is in use, or if far more values are refused than
 * found. Two values that come in turns must not drive each other out.
 */
static bool
pool_gives_way(XtOperands *operands)
{
	XtOperandPool *pool = operands->pool;

	if (operands->hits_at_refusal != pool->hits)
		operands->refusals = 0;
	operands->hits_at_refusal = pool->hits;
	pool->refusals++;
	return hash_get_num_entries(pool->known) > 0 &&
		   (++operands->refusals > MANY_REPEATS ||
			pool->refusals > 8 * (pool->hits + MANY_MISSES));
}

static bool
read_unknown(XtOperands *operands, Datum value, bool often, XtOperand *operand)
{
	XtOperandPool *pool = operands->pool;
	bool eager = often || ++pool->misses > MANY_MISSES;
	Datum kept = value;
	XtKeeping keeping;

	prepare_pool(pool);
	keeping = xt_keep(pool->keeper, operands->surface, &kept, eager, operand);
	if (keeping == XT_OUT_OF_ROOM && pool_gives_way(operands))
	{
		operands->refusals = 0;
		empty_pool(pool);
		keeping = xt_keep(pool->keeper, operands->surface, &kept, eager, operand);
	}

	if (keeping == XT_KEPT)
		remember(operands, value, kept, HOLDS_OUTLINE, operand);
	else if (keeping == XT_NO_OUTLINE
				 ? VARSIZE_ANY(DatumGetPointer(value)) < pool->limit
				 : keeping == XT_OUT_OF_ROOM &&
					   VARATT_IS_EXTERNAL(DatumGetPointer(value)) &&
					   xt_varlena_size(value) > pool->limit / 2 && often)
		remember(operands, value, kept, HOLDS_NOTHING, NULL);
	return keeping != XT_OUT_OF_ROOM;
}

/* An operand that is cut short has the value's box, and leaves any other test unsure. */
static void
read_head(XtOperands *operands, Datum value, XtOperand *operand)
{
	XtPacked head = xt_varlena_head(value, HEAD_BYTES);

	operands->gave_head = true;
	if (!VARATT_IS_EXTERNAL(DatumGetPointer(value)))
	{
		xt_operand_read(operand, operands->surface, head);
		return;
	}
	prepare_pool(operands->pool);
	head.data = memcpy(MemoryContextAlloc(operands->pool->keeper->context, head.size),
					   head.data, head.size);
	xt_operand_read(operand, operands->surface, head);
	remember(operands, value, value, HOLDS_HEAD, operand);
}

static bool
tries_head(XtOperands *operands, Datum value)
{
	return operands->tries_heads && xt_varlena_is_toasted(value) &&
		   xt_varlena_size(value) > HEAD_BYTES &&
		   (operands->futile_heads < FUTILE_HEADS ||
			++operands->futile_heads % HEAD_RETRY == 0);
}

bool
xt_operands_read_large(XtOperands *operands, Datum value, bool often, XtOperand *operand)
{
	const char *stored = DatumGetPointer(value);
	const XtRemembered *known;

	if (VARATT_IS_EXTERNAL(stored) && !VARATT_IS_EXTERNAL_ONDISK(stored))
		return read_in_place(operands, value, operand);
	if (operands->age != operands->pool->age)
		operands->last = NULL;
	operands->age = operands->pool->age;
	known = operands->constant && operands->last != NULL ? operands->last
														 : recognise(operands, value);
	if (known != NULL && (known->holding != HOLDS_HEAD || operands->tries_heads))
	{
		operands->gave_head = known->holding == HOLDS_HEAD;
		operands->pool->hits += !operands->gave_head;
		*operand = known->operand;
		return known->holding != HOLDS_NOTHING;
	}

	often |= operands->repeats >= MANY_REPEATS;
	if (!often && !xt_varlena_is_toasted(value))
		return read_in_place(operands, value, operand);
	if (often || !tries_head(operands, value))
		return read_unknown(operands, value, often, operand);
	read_head(operands, value, operand);
	return true;
}

bool
xt_operands_complete(XtOperands *operands, Datum value, XtOperand *operand)
{
	Assert(operands->gave_head);
	operands->gave_head = false;
	operands->futile_heads++;
	return read_unknown(operands, value, operands->repeats >= MANY_REPEATS, operand);
}
