/*
 * oracle.h
 *	  Comparing a tree's answers with a pass over all of its entries.
 */
#ifndef XT_TEST_ORACLE_H
#define XT_TEST_ORACLE_H

#include "support/subject.h"

/* Ranges of any sort, mostly with limits at or beside the sides of entries. */
extern void oracle_random_ranges(Entries *entries, XtRange *ranges);

extern bool oracle_accepts(const Entries *entries, const XtRange *ranges, size_t number);

/* A search gives each live match once, and nothing else.  Returns how many. */
extern size_t oracle_check_search(Subject *subject, const XtRange *ranges);

/*
 * The tree verifies, its store holds no other object, it holds exactly the
 * live entries with their payloads, and a few random searches are right.
 */
extern void oracle_check_tree(Subject *subject);

/* The nodes that a thousand searches visit, each for the low corner of an entry. */
extern uint64_t oracle_lookup_cost(Subject *subject);

#endif
