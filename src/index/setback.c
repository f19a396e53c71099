/*
 * setback.c
 *	  How long work on an index waits after it has failed.
 *
 * A try may cost WAL, and is reported in the log, so the waits between tries
 * double.  A look at the free space costs neither, so work that waits for room
 * looks often, and goes on soon after there is enough.
 *
 * The holder of the publisher's lock notes and clears a setback.  Others read it
 * and plan the next look without a lock; a race costs a try or a look too many.
 */
#include "postgres.h"

#include "cluster/failures.h"
#include "index/setback.h"

/* The time between looks doubles, from a second, so many times. */
#define LOOK_DOUBLINGS 4

/* The looks see to work that waits for room, so its tries start as after more failures.
 */
#define ROOM_HEAD_START 4

/* On a whole multiple of the interval, so that one worker serves many indexes. */
static void
plan_look(XtSetback *setback, TimestampTz now)
{
	int64 interval = USECS_PER_SEC << Min(setback->looks, LOOK_DOUBLINGS);

	setback->looks = Min(setback->looks + 1, LOOK_DOUBLINGS);
	setback->next_look = (now / interval + 1) * interval;
}

void
xt_setback_note(XtSetback *setback, const XtError *error, const XtDemand *awaited,
				int64 margin)
{
	int failures = setback->failures + 1;

	*setback = (XtSetback) {
		.failures = failures,
		.status = error->status,
		.os_error = error->os_error,
		.retry = xt_retry_after(failures + (awaited != NULL ? ROOM_HEAD_START : 0)),
		.next_look = DT_NOEND,
		.margin = margin};
	if (awaited == NULL)
		return;
	setback->awaited = *awaited;
	plan_look(setback, GetCurrentTimestamp());
}

bool
xt_setback_holds(XtSetback *setback)
{
	TimestampTz now;

	if (setback->failures == 0)
		return false;
	now = GetCurrentTimestamp();
	if (now < xt_setback_due(setback))
		return true;
	if (now >= setback->retry || xt_room_left(&setback->awaited) >= setback->margin)
		return false;
	plan_look(setback, now);
	return true;
}

TimestampTz
xt_setback_due(const XtSetback *setback)
{
	return setback->failures == 0 ? DT_NOEND : Min(setback->retry, setback->next_look);
}
