/*
 * attempt.c
 *	  Reading that a statement can do without, and that must not fail it.
 *
 * The server raises an error for a bad page, and only a subtransaction can then release
 * the buffers and locks that the reader held.  This one takes no transaction id.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "index/attempt.h"

/* Corrupt data and indexes are internal errors.  A missing file is a system error. */
static bool
is_damage(int code)
{
	return ERRCODE_TO_CATEGORY(code) == ERRCODE_INTERNAL_ERROR ||
		   ERRCODE_TO_CATEGORY(code) == ERRCODE_SYSTEM_ERROR;
}

bool
xt_attempt(void (*work)(void *context), void *context)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	if (IsInParallelMode())
		return false;
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(caller);
	PG_TRY();
	{
		work(context);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
	}
	PG_END_TRY();
	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;
	if (error != NULL && !is_damage(error->sqlerrcode))
		ReThrowError(error);
	return error == NULL;
}
