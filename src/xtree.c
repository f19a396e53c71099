/*
 * xtree.c
 *	  Loading the library: settings, hooks and shared memory.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"

#include "access/callbacks.h"
#include "cluster/directory.h"
#include "cluster/failures.h"
#include "cluster/pins.h"
#include "cluster/schedule.h"
#include "compat.h"
#include "errors.h"
#include "exact/cache.h"
#include "exact/report.h"
#include "exact/sieve.h"
#include "index/footprints.h"
#include "index/hints.h"
#include "index/reader.h"
#include "index/registry.h"
#include "index/run.h"
#include "join/finish.h"
#include "keys/symbols.h"
#include "planner/derived.h"
#include "planner/describe.h"
#include "planner/estimates.h"
#include "planner/planning.h"
#include "planner/revisits.h"
#include "planner/support.h"
#include "server/hooks.h"
#include "server/launcher.h"
#include "server/moves.h"
#include "server/redo.h"
#include "settings.h"
#include "sql/estimated_extent.h"

/* Older servers cannot tell a database whose DROP was cut short. */
#if PG_VERSION_NUM < 150004
#error "xtree needs PostgreSQL 15.4 or later"
#endif

PG_MODULE_MAGIC;

static const struct
{
	Size (*size)(void);
	void (*init)(void);
} shared_areas[] = {{xt_pins_shmem_size, xt_pins_shmem_init},
					{xt_schedule_shmem_size, xt_schedule_shmem_init},
					{xt_failures_shmem_size, xt_failures_shmem_init},
					{xt_registry_shmem_size, xt_registry_shmem_init},
					{xt_outlines_shmem_size, xt_outlines_shmem_init},
					{xt_report_shmem_size, xt_report_shmem_init},
					{xt_footprints_shmem_size, xt_footprints_shmem_init},
					{xt_runs_shmem_size, xt_runs_shmem_init},
					{xt_hints_shmem_size, xt_hints_shmem_init}};

static shmem_request_hook_type next_request_hook;
static shmem_startup_hook_type next_startup_hook;

static void
request_shared_memory(void)
{
	if (next_request_hook != NULL)
		next_request_hook();
	for (size_t i = 0; i < lengthof(shared_areas); i++)
		RequestAddinShmemSpace(add_size(shared_areas[i].size(), PG_CACHE_LINE_SIZE));
	RequestNamedLWLockTranche(XT_REGISTRY_TRANCHE, 1);
	RequestNamedLWLockTranche(XT_RUNS_TRANCHE, 1);
	RequestNamedLWLockTranche(XT_FOOTPRINTS_TRANCHE, XT_FOOTPRINT_TABLES);
	RequestNamedLWLockTranche(XT_OUTLINES_TRANCHE, 1);
}

static void
set_up_shared_memory(void)
{
	if (next_startup_hook != NULL)
		next_startup_hook();
	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	for (size_t i = 0; i < lengthof(shared_areas); i++)
		shared_areas[i].init();
	LWLockRelease(AddinShmemInitLock);
}

/* Loaded on demand, it does just enough for an index to be dropped. */
void
_PG_init(void)
{
	xt_options_init();
	if (!process_shared_preload_libraries_in_progress)
		return;
	xt_preloaded = true;
	next_request_hook = shmem_request_hook;
	shmem_request_hook = request_shared_memory;
	next_startup_hook = shmem_startup_hook;
	shmem_startup_hook = set_up_shared_memory;
	xt_settings_init();
	xt_directory_on_forget(xt_registry_forget);
	xt_redo_init();
	xt_hooks_init();
	xt_moves_init();
	xt_launcher_init();
	xt_index_init();
	xt_reader_init();
	xt_insert_init();
	xt_current_of_init();
	xt_symbols_init();
	xt_estimated_extent_init();
	xt_describe_init();
	xt_revisits_init();
	xt_derived_init();
	xt_planning_init();
	xt_support_init();
	xt_estimates_init();
	xt_sieve_init();
	xt_join_init();
	xt_report_init();
}
