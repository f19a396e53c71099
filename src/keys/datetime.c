/*
 * datetime.c
 *	  The types date, timestamp and timestamptz.
 *
 * The axis counts days for a date and microseconds for the others; the
 * infinities are the least and the greatest int64.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "keys/class.h"
#include "keys/scalar.h"

/* In seconds.  PostgreSQL takes a zone of up to a week and an hour from UTC. */
#define MAX_ZONE_OFFSET (8L * SECS_PER_DAY)

/* Seconds before and after an instant in which zone offsets can bear on it. */
#define ZONE_HORIZON (3 * MAX_ZONE_OFFSET)

#define UNIX_TO_POSTGRES_EPOCH                                                           \
	((pg_time_t) (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * SECS_PER_DAY)

/* The positions on the axis that equal an argument; see xt_narrow_scalar(). */
typedef struct Equals
{
	int64 first;
	int64 last;
} Equals;

static int64
position_of(Oid type, Datum value)
{
	DateADT date;

	if (type != DATEOID)
		return DatumGetTimestamp(value);
	date = DatumGetDateADT(value);
	if (DATE_NOT_FINITE(date))
		return DATE_IS_NOBEGIN(date) ? DT_NOBEGIN : DT_NOEND;
	return date;
}

static XtKeyState
extract(XtColumn *column, Datum value, uint64 *words)
{
	words[0] = xt_integer_coordinate(position_of(column->type, value));
	return XT_KEY_BOXED;
}

/* The date whose midnight is this finite timestamp.  If none is, first > last. */
static Equals
dates_at(Timestamp time)
{
	int64 days = time / USECS_PER_DAY;
	int64 rest = time % USECS_PER_DAY;

	return (Equals) {days + (rest > 0), days - (rest < 0)};
}

/*
 * Convert an argument to the column's type, as the operators do.  A value out of
 * range compares as lying between the finite values and the nearer infinity.
 */
static Equals
converted(Oid to, Oid from, Datum value)
{
	int overflow;
	Timestamp time;

	if (to == DATEOID)
		return dates_at(DatumGetTimestamp(value));
	if (to == TIMESTAMPOID)
		time = date2timestamp_opt_overflow(DatumGetDateADT(value), &overflow);
	else if (from == DATEOID)
		time = date2timestamptz_opt_overflow(DatumGetDateADT(value), &overflow);
	else
		time = timestamp2timestamptz_opt_overflow(DatumGetTimestamp(value), &overflow);
	return (Equals) {time + (overflow < 0), time - (overflow > 0)};
}

/* The earliest and latest local time that the operators may take for an instant. */
static Equals
local_times(TimestampTz instant)
{
	const Equals widest = {instant - MAX_ZONE_OFFSET * USECS_PER_SEC,
						   instant + MAX_ZONE_OFFSET * USECS_PER_SEC};
	pg_time_t time = instant / USECS_PER_SEC + UNIX_TO_POSTGRES_EPOCH - ZONE_HORIZON;
	pg_time_t end = time + 2 * ZONE_HORIZON;
	long least = MAX_ZONE_OFFSET;
	long most = -MAX_ZONE_OFFSET;
	int found = 1;

	if (!IS_VALID_TIMESTAMP(widest.first) || !IS_VALID_TIMESTAMP(widest.last))
		return widest;
	while (found == 1 && time <= end)
	{
		pg_time_t boundary = 0;
		long offset;
		long next_offset;
		int is_dst;

		found = pg_next_dst_boundary(&time, &offset, &is_dst, &boundary, &next_offset,
									 &is_dst, session_timezone);
		if (found < 0)
			return widest;
		least = Min(least, offset);
		most = Max(most, offset);
		time = boundary;
	}
	return (Equals) {instant + least * USECS_PER_SEC, instant + most * USECS_PER_SEC};
}

/*
 * Compare a date or timestamp column with a timestamptz.  The operator converts the
 * column's value, and that conversion does not keep the order where clocks change.
 * So return every position that may equal the instant; the caller rechecks.
 */
static Equals
near_instant(Oid type, TimestampTz instant, StrategyNumber *strategy)
{
	Equals local = local_times(instant);

	if (*strategy == BTLessStrategyNumber)
		*strategy = BTLessEqualStrategyNumber;
	else if (*strategy == BTGreaterStrategyNumber)
		*strategy = BTGreaterEqualStrategyNumber;
	if (type == DATEOID)
		return (Equals) {dates_at(local.first).first, dates_at(local.last).last};
	return local;
}

static void
narrow(XtColumn *column, ScanKey key, XtCondition *condition)
{
	Oid type = xt_argument_type(column, key);
	int64 position = position_of(type, key->sk_argument);
	StrategyNumber strategy = key->sk_strategy;
	Equals equals;

	if (type == column->type || TIMESTAMP_NOT_FINITE(position))
		equals = (Equals) {position, position};
	else if (type != TIMESTAMPTZOID)
		equals = converted(column->type, type, key->sk_argument);
	else
	{
		equals = near_instant(column->type, position, &strategy);
		condition->recheck = true;
	}
	xt_narrow_scalar(condition, strategy, xt_integer_coordinate(equals.first),
					 xt_integer_coordinate(equals.last));
}

static Datum
unpack(XtColumn *column, const uint64 *words, const XtPacked *packed, char *room)
{
	int64 position = xt_coordinate_integer(words[0]);

	if (column->type != DATEOID)
		return TimestampGetDatum(position);
	if (TIMESTAMP_NOT_FINITE(position))
		return DateADTGetDatum(position < 0 ? DATEVAL_NOBEGIN : DATEVAL_NOEND);
	return DateADTGetDatum((DateADT) position);
}

XT_KEY_CLASS(xtree_datetime_key, .axis_kind = XT_AXIS_INTEGER, .naxes = 1,
			 .prepare = xt_prepare_returnable, .extract = extract, .narrow = narrow,
			 .unpack = unpack);
