/*
 * probes.h
 *	  What a nested loop finds, and pays, when it probes an index by an exact test.
 */
#ifndef XT_PROBES_H
#define XT_PROBES_H

#include "nodes/pathnodes.h"

typedef enum XtProbeKnowledge
{
	XT_PROBES_IMPOSSIBLE, /* no index path takes the argument */
	XT_PROBES_UNKNOWN,
	XT_PROBES_SAMPLED
} XtProbeKnowledge;

extern void xt_probes_init(void);

/*
 * What is known of probing the index on one argument of a call with the other.
 * If that was sampled, *share is the part of all pairs whose boxes meet.
 */
extern XtProbeKnowledge xt_probes_into(PlannerInfo *root, const FuncExpr *call,
									   int indexed_argument, double *share);

#endif
