/*
 * report.h
 *	  The counts of a statement's exact tests in EXPLAIN ANALYZE.
 */
#ifndef XT_REPORT_H
#define XT_REPORT_H

#include "commands/explain.h"

#include "compat.h"
#include "exact/statement.h"

extern void xt_report_init(void);
extern Size xt_report_shmem_size(void);
extern void xt_report_shmem_init(void);

/*
 * Show counts.  spared of the candidates needed no test, since another condition failed.
 */
extern void xt_explain_tally(XtTally tally, uint64 spared, ExplainState *explain);

#endif
