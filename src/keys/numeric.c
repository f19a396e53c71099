/*
 * numeric.c
 *	  The type numeric.
 *
 * The first axis has the nearest float64.  The second has a hash of the digits, if
 * there are more of them than a float64 tells apart.  Both come from the value's
 * text without trailing zeros, so 1.0 and 1.00 have one key.
 */
#include "postgres.h"

#include <float.h>

#include "common/hashfn.h"
#include "utils/numeric.h"

#include "keys/class.h"
#include "keys/numeric.h"
#include "keys/scalar.h"

/*
 * strtod() reads "NaN" and "Infinity" as the server writes them, and gives an infinity
 * or a zero for a number beyond its range.  The server leaves LC_NUMERIC at "C".
 */
static uint64
coordinate_of(const char *digits)
{
	return xt_number_coordinate(strtod(digits, NULL));
}

uint64
xt_numeric_coordinate(Datum value)
{
	return coordinate_of(numeric_normalize(DatumGetNumeric(value)));
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	const char *digits = numeric_normalize(DatumGetNumeric(value));
	int length = (int) strlen(digits);

	words[0] = coordinate_of(digits);

	/* Hashes become neighbouring floats, which a leaf stores in 32 bits. */
	words[1] = xt_double_coordinate(1.0);
	if (length > DBL_DIG)
		words[1] += hash_bytes((const unsigned char *) digits, length);
	return XT_KEY_BOXED;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	uint64 words[2];

	extract(column, key->sk_argument, words);
	xt_narrow_pair(condition, key->sk_strategy, words);
	condition->recheck = true;
}

XT_KEY_CLASS(xtree_numeric_key, .axis_kind = XT_AXIS_DOUBLE, .naxes = 2,
			 .extract = extract, .narrow = narrow);
