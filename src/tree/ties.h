/*
 * ties.h
 *	  What lets a nearest-neighbour search return one of many entries at the same
 *	  distance without measuring them all.
 */
#ifndef XT_TIES_H
#define XT_TIES_H

#include "tree/node.h"

/* What the caller of a search knows of its distances. */
typedef struct XtTieRules
{
	/* Of an entry's words, only those of these span axes count for its distance. */
	int first_axis;
	int naxes;

	/* A bound for all entries in a box, which has words for those axes.  May be NULL. */
	uint64_t (*bound)(void *context, const uint64_t *words);

	/* How many of a payload's first bytes count.  NULL if none does. */
	size_t (*telling_bytes)(void *context, const XtPayload *payload);

	void *context;
} XtTieRules;

/* The rules' bound for one child of a node or, if child is NULL, for the whole node. */
extern uint64_t xt_ties_bound(const XtTieRules *ties, const XtNode *node,
							  const XtItem *child);

/* Whether a node's items from first up to end agree in all that counts. */
extern bool xt_ties_alike(const XtTieRules *ties, const XtNode *node, int first, int end);

#endif
