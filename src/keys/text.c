/*
 * text.c
 *	  The types text and varchar.
 *
 * The first axis has a value's first eight bytes, as a big-endian number.  That is
 * the order of the collation "C" and its like; under any other, only equality is
 * searched.  The second axis has a hash of any value that fills the first, which
 * tells apart values that begin alike.
 *
 * Under a nondeterministic collation equal values can differ in every byte.  The
 * first axis is then constant, and the hash is the collation's, as in a hash index.
 * Under the others, nothing that is stored depends on a collation library.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "port/pg_bswap.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"

#include "keys/class.h"
#include "keys/scalar.h"
#include "keys/varlena.h"

typedef struct TextColumn
{
	bool deterministic; /* equal values have equal bytes */
	bool bytewise;      /* values sort as their bytes do */
} TextColumn;

static void
prepare(XtColumn *column)
{
	TextColumn *state = MemoryContextAlloc(column->context, sizeof(*state));
	Oid collation = column->collation;

	/* A type that is only stored like text may have no collation. */
	state->deterministic =
		!OidIsValid(collation) || get_collation_isdeterministic(collation);
	state->bytewise = OidIsValid(collation) && xt_collation_is_c(collation);
	column->state = state;
	if (!state->bytewise)
		column->unsearched = ~XT_STRATEGY_BIT(BTEqualStrategyNumber);
}

/* Returns whether no other value has the same first word.  Text has no zero byte. */
static bool
fill_words(const XtColumn *column, Datum value, uint64 *words)
{
	const TextColumn *state = column->state;
	uint64 prefix = 0;
	XtPacked bytes;

	if (!state->deterministic)
	{
		words[0] = xt_integer_coordinate(0);
		words[1] = xt_integer_coordinate(
			DatumGetUInt32(DirectFunctionCall1Coll(hashtext, column->collation, value)));
		return false;
	}
	bytes = xt_varlena_bytes(value);
	memcpy(&prefix, bytes.data, Min(bytes.size, sizeof(prefix)));
	words[0] = pg_ntoh64(prefix);
	words[1] = xt_integer_coordinate(0);
	if (bytes.size < sizeof(prefix))
		return true;
	words[1] += hash_bytes((const unsigned char *) bytes.data, (int) bytes.size);
	return false;
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	(void) fill_words(column, value, words);
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[2];
	bool whole;

	/* The planner offers a condition only under the index's collation. */
	if (!xt_is_searched(column, key->sk_strategy) ||
		unlikely(key->sk_collation != column->collation))
	{
		condition->recheck = true;
		return;
	}
	whole = fill_words(column, key->sk_argument, words);
	if (whole && key->sk_strategy != BTEqualStrategyNumber)
		xt_narrow_scalar(condition, key->sk_strategy, words[0], words[0]);
	else
		xt_narrow_pair(condition, key->sk_strategy, words);
	condition->recheck |= !whole;
}

XT_KEY_CLASS(xtree_text_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 2, .prepare = prepare,
			 .extract = extract, .narrow = narrow);
