/*
 * run.c
 *	  Where runs are kept: a fixed arena in shared memory, or the backend's own.
 */
#include "postgres.h"

#include <sys/mman.h>

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/freepage.h"
#include "utils/memutils.h"
#include "utils/wait_event.h"

#include "index/run.h"
#include "settings.h"

/* A run up to this size stays in memory, whatever work_mem says. */
#define SMALL_RUN ((Size) 32 << 10)

#define MANAGER_PAGES fpm_size_to_pages(sizeof(FreePageManager))

static FreePageManager *arena; /* at the start of the pages that it manages */
static LWLock *arena_lock;

static MemoryContext private_context;
static Size private_bytes;

static Size
arena_pages(void)
{
	return (Size) xt_inbox_memory * 1024 / FPM_PAGE_SIZE;
}

Size
xt_runs_shmem_size(void)
{
	return mul_size(MANAGER_PAGES + arena_pages(), FPM_PAGE_SIZE);
}

void
xt_runs_shmem_init(void)
{
	bool found;

	arena = ShmemInitStruct("xtree inboxes", xt_runs_shmem_size(), &found);
	arena_lock = &GetNamedLWLockTranche(XT_RUNS_TRANCHE)->lock;
	if (found)
		return;
	FreePageManagerInitialize(arena, (char *) arena);
	FreePageManagerPut(arena, MANAGER_PAGES, arena_pages());
}

static XtRun *
settle(XtRun *run, XtRunPlace place)
{
	run->place = place;
	pg_atomic_init_u32(&run->holders, 1);
	return run;
}

XtRun *
xt_run_copy_shared(const XtRun *draft)
{
	Size first;
	bool found;

	LWLockAcquire(arena_lock, LW_EXCLUSIVE);
	found = FreePageManagerGet(arena, fpm_size_to_pages(draft->size), &first);
	LWLockRelease(arena_lock);
	if (!found)
		return NULL;
	return settle(memcpy((char *) arena + first * FPM_PAGE_SIZE, draft, draft->size),
				  XT_RUN_SHARED);
}

/* NULL if the disk is full.  The mapping outlives the file's name and descriptor. */
static XtRun *
map_copy(const XtRun *draft)
{
	void *mapping = MAP_FAILED;
	File file;

	PrepareTempTablespaces();
	file = OpenTemporaryFile(false);
	if (FileWrite(file, (char *) draft, (int) draft->size, 0, WAIT_EVENT_BUFFILE_WRITE) ==
		(int) draft->size)
		mapping = mmap(NULL, draft->size, PROT_READ | PROT_WRITE,
					   MAP_PRIVATE | MAP_NORESERVE, FileGetRawDesc(file), 0);
	FileClose(file);
	return mapping != MAP_FAILED ? settle(mapping, XT_RUN_MAPPED) : NULL;
}

XtRun *
xt_run_copy_private(const XtRun *draft)
{
	XtRun *run = NULL;

	if (draft->size > SMALL_RUN && private_bytes + draft->size > (Size) work_mem * 1024)
		run = map_copy(draft);
	if (run != NULL)
		return run;
	if (private_context == NULL)
		private_context =
			AllocSetContextCreate(TopMemoryContext, "xtree runs", ALLOCSET_DEFAULT_SIZES);
	run = memcpy(MemoryContextAlloc(private_context, draft->size), draft, draft->size);
	private_bytes += run->size;
	return settle(run, XT_RUN_PRIVATE);
}

static void
free_run(XtRun *run)
{
	switch (run->place)
	{
		case XT_RUN_SHARED:
			LWLockAcquire(arena_lock, LW_EXCLUSIVE);
			FreePageManagerPut(arena, ((char *) run - (char *) arena) / FPM_PAGE_SIZE,
							   fpm_size_to_pages(run->size));
			LWLockRelease(arena_lock);
			break;
		case XT_RUN_PRIVATE:
			private_bytes -= run->size;
			pfree(run);
			break;
		case XT_RUN_MAPPED:
			(void) munmap(run, run->size);
			break;
	}
}

void
xt_runs_release(XtRun *const *runs, int count)
{
	for (int i = 0; i < count; i++)
		if (pg_atomic_sub_fetch_u32(&runs[i]->holders, 1) == 0)
			free_run(runs[i]);
}
