/*
 * table_scan.h
 *	  Reading the rows that a new index must have.
 */
#ifndef XT_TABLE_SCAN_H
#define XT_TABLE_SCAN_H

#include "access/tableam.h"
#include "nodes/execnodes.h"

/*
 * As table_index_build_scan(), for the whole table or, unless parallel is NULL,
 * for this process's part.  Returns the live rows that it has read.
 */
extern double xt_scan_table(Relation heap, Relation rel, IndexInfo *info,
							ParallelTableScanDesc parallel, IndexBuildCallback callback,
							void *context);

#endif
