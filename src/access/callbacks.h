/*
 * callbacks.h
 *	  The functions of the access method, as the handler lists them.
 */
#ifndef XT_CALLBACKS_H
#define XT_CALLBACKS_H

#include "access/amapi.h"
#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"

#include "compat.h"

/* build.c */
extern IndexBuildResult *xt_build(Relation heap, Relation rel, IndexInfo *info);
extern void xt_build_empty(Relation rel);
extern char *xt_build_phase_name(int64 phase);

/* insert.c */
extern void xt_insert_init(void);
extern bool xt_insert(Relation rel, Datum *values, bool *isnull, ItemPointer tid,
					  Relation heap, IndexUniqueCheck check_unique, bool unchanged,
					  IndexInfo *info);

/* vacuum.c */
extern IndexBulkDeleteResult *xt_bulk_delete(IndexVacuumInfo *info,
											 IndexBulkDeleteResult *stats,
											 IndexBulkDeleteCallback is_dead,
											 void *state);
extern IndexBulkDeleteResult *xt_vacuum_cleanup(IndexVacuumInfo *info,
												IndexBulkDeleteResult *stats);

/* scan.c */
extern IndexScanDesc xt_begin_scan(Relation rel, int nkeys, int norderbys);
extern void xt_rescan(IndexScanDesc desc, ScanKey keys, int nkeys, ScanKey orderbys,
					  int norderbys);
extern bool xt_get_tuple(IndexScanDesc desc, ScanDirection direction);
extern int64 xt_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap);
extern void xt_end_scan(IndexScanDesc desc);

/* parallel_scan.c */
extern Size xt_estimate_parallel_scan(XT_ESTIMATE_PARALLEL_SCAN_PARAMETERS);
extern void xt_init_parallel_scan(void *target);
extern void xt_parallel_rescan(IndexScanDesc desc);

/* index_only.c */
extern bool xt_can_return(Relation rel, int attribute);

/* current_of.c */
extern void xt_current_of_init(void);

/* cost.c */
extern void xt_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
							 Cost *startup_cost, Cost *total_cost,
							 Selectivity *selectivity, double *correlation,
							 double *pages);

/* validate.c */
extern bool xt_validate(Oid opclass);

#endif
