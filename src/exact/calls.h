/*
 * calls.h
 *	  What the SQL functions xtree_intersects() and so on have done.
 */
#ifndef XT_CALLS_H
#define XT_CALLS_H

typedef struct XtTally
{
	uint64 candidates; /* pairs tested */
	uint64 asked;      /* of those, the ones left to PostGIS */
} XtTally;

extern Size xt_tallies_shmem_size(void);
extern void xt_tallies_shmem_init(void);

/* The running totals of this process, and of its parallel workers that have ended. */
extern XtTally xt_tally(void);

#endif
