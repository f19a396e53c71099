/*
 * run.c
 *	  Where runs are kept: a fixed arena in shared memory, or the backend's own.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/freepage.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "index/hints.h"
#include "index/run.h"
#include "index/workspace.h"
#include "settings.h"
#include "storage/posix.h"

/* A run up to this size stays in memory, whatever work_mem says. */
#define SMALL_RUN ((Size) 32 << 10)

#define MANAGER_PAGES fpm_size_to_pages(sizeof(FreePageManager))

/* The head of a mapped run stays in memory, where it can always be read. */
typedef struct MappedRun
{
	XtRun run;
	XtMapping mapping;
	XtSeal seal;
} MappedRun;

static FreePageManager *arena; /* at the start of the pages that it manages */
static LWLock *arena_lock;

static XtWorkspace private_space;
static Size private_bytes;
static Size mapped_bytes;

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
	run->serial = xt_hints_next_serial();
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

/*
 * Write a run to a temporary file, and map that; the mapping outlives the file's
 * name and descriptor.  FileWrite() would raise an error at temp_file_limit, and
 * would forget the bytes at FileClose(), so the limit is kept here instead.
 */
static bool
map_file(const XtRun *draft, XtMapping *mapping)
{
	XtPosixWrite write = {.data = draft, .size = draft->size};
	bool mapped;
	File file;

	if (temp_file_limit >= 0 &&
		mapped_bytes + draft->size > (Size) temp_file_limit * 1024)
		return false;
	PrepareTempTablespaces();
	file = OpenTemporaryFile(false);
	write.fd = FileGetRawDesc(file);
	write.name = FilePathName(file);
	mapped = xt_posix_write(XT_IO_SYNC, &write, 1, NULL, 0) == XT_OK &&
			 xt_mapping_open(mapping, write.fd, draft->size);
	FileClose(file);
	return mapped;
}

static void
free_mapped(MappedRun *mapped)
{
	xt_seal_free(&private_space.platform, &mapped->seal);
	if (mapped->mapping.data != NULL)
		xt_mapping_close(&mapped->mapping);
	pfree(mapped);
}

/* NULL if there is no room for the file. */
static XtRun *
map_copy(const XtRun *draft)
{
	MappedRun *mapped = MemoryContextAllocZero(private_space.context, sizeof(MappedRun));

	if (!map_file(draft, &mapped->mapping) ||
		xt_seal_make(&private_space.platform, &mapped->mapping, (const uint8 *) draft,
					 &mapped->seal) != XT_OK)
	{
		free_mapped(mapped);
		return NULL;
	}
	mapped->run = *draft;
	mapped_bytes += draft->size;
	return settle(&mapped->run, XT_RUN_MAPPED);
}

XtRun *
xt_run_copy_private(const XtRun *draft)
{
	XtRun *run = NULL;

	if (private_space.context == NULL)
		xt_workspace_init(&private_space,
						  AllocSetContextCreate(TopMemoryContext, "xtree runs",
												ALLOCSET_DEFAULT_SIZES));
	if (draft->size > SMALL_RUN && private_bytes + draft->size > (Size) work_mem * 1024)
		run = map_copy(draft);
	if (run != NULL)
		return run;
	run = memcpy(MemoryContextAlloc(private_space.context, draft->size), draft,
				 draft->size);
	private_bytes += run->size;
	return settle(run, XT_RUN_PRIVATE);
}

XtTree
xt_run_tree(XtRun *run, XtRoot root, const XtShape *shape)
{
	XtTree tree = {
		.shape = shape, .image = (const uint8 *) run, .root = run->roots[root]};

	if (run->place == XT_RUN_MAPPED)
	{
		tree.image = ((MappedRun *) run)->mapping.data;
		tree.seal = &((MappedRun *) run)->seal;
	}
	return tree;
}

bool
xt_run_is_damaged(const XtRun *run)
{
	return run->place == XT_RUN_MAPPED &&
		   !xt_seal_is_whole(&((const MappedRun *) run)->seal);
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
			mapped_bytes -= run->size;
			free_mapped((MappedRun *) run);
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
