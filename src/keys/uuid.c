/*
 * uuid.c
 *	  The type uuid.
 *
 * Each half of a value has an axis, on which it is a big-endian number.  The second is
 * searched only for equality, so its order is free.
 */
#include "postgres.h"

#include "port/pg_bswap.h"
#include "utils/uuid.h"

#include "keys/class.h"
#include "keys/scalar.h"

/* Moves the values that count 1, 2, 3 from the axis's end, where no cut parts them. */
#define FLIPPED_BIT (UINT64_C(1) << 61)

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	memcpy(words, DatumGetUUIDP(value)->data, UUID_LEN);
	words[0] = pg_ntoh64(words[0]);
	words[1] = pg_ntoh64(words[1]) ^ FLIPPED_BIT;
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[2];

	extract(column, key->sk_argument, words);
	xt_narrow_pair(condition, key->sk_strategy, words);
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	const uint64 halves[2] = {pg_hton64(words[0]), pg_hton64(words[1] ^ FLIPPED_BIT)};

	memcpy(room, halves, UUID_LEN);
	return PointerGetDatum(room);
}

XT_KEY_CLASS(xtree_uuid_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 2,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
