/*
 * table.h
 *	  The rows that a spatial join keeps, under an X-tree in memory.
 */
#ifndef XT_JOIN_TABLE_H
#define XT_JOIN_TABLE_H

#include "executor/tuptable.h"

#include "exact/keeper.h"
#include "index/workspace.h"
#include "join/grid.h"
#include "keys/join_key.h"
#include "tree/batch.h"
#include "tree/search.h"

/* About what a row takes besides its columns. */
#define XT_KEPT_ROW_OVERHEAD 64

/* How a join divides the memory that a hash join would get, in bytes. */
typedef struct XtJoinMemory
{
	Size table;
	Size streamed; /* outlines of the other side */
	Size deferred; /* pairs that wait for PostGIS */
} XtJoinMemory;

extern XtJoinMemory xt_join_memory(void);

/* An argument of the join's call, ready for xtree's test. */
typedef struct XtJoinOperand
{
	XtOperand value;
	double distance; /* if a kept row gives it */
	bool testable;   /* else PostGIS is asked */
} XtJoinOperand;

typedef struct XtKeptRow
{
	const XtJoinOperand *operand; /* NULL for a plain point in the key column */
	uint32 size;                  /* of its geometry, if that is large; else 0 */
	bool matched;
	Datum values[FLEXIBLE_ARRAY_MEMBER]; /* and then as many flags for NULL */
} XtKeptRow;

/* What stays the same for all of a join's tables. */
typedef struct XtTableSetup
{
	TupleDesc columns;
	int key_column; /* the one that is the argument itself, or -1 */
	XtColumn *key;  /* for boxes */
	bool geography;
	bool outlines;
	bool keeps_all; /* also the rows that can have no match */
} XtTableSetup;

typedef struct XtJoinTable
{
	const XtTableSetup *setup;
	MemoryContext context; /* holds all of it */
	XtKeeper *keeper;
	XtWorkspace workspace;

	char *block; /* the unused part of the last block of rows */
	Size block_room;
	XtKeptRow **rows;
	uint32 count;
	XtBytes row_bytes;
	XtBytes odd;   /* the numbers of the rows without a box, which may match any */
	XtBatch boxes; /* until the tree is made */
	XtShape shape;
	XtTree tree;
	XtGrid *grid; /* or NULL */
	uint64 probes;

	/* The probe under way.  Its candidates are the search's hits, and then odd rows. */
	XtRange ranges[XT_GLOBE_AXES];
	int next_hit;
	uint32 next_odd;
	XtSearch search;
} XtJoinTable;

extern XtJoinTable *xt_table_create(const XtTableSetup *setup, MemoryContext parent);
extern void xt_table_free(XtJoinTable *table);

/* Add a copy of a row; false if the table is full.  An empty one never is. */
extern bool xt_table_add(XtJoinTable *table, TupleTableSlot *slot, const XtJoinKey *key);

/* Make the tree, once all rows are added. */
extern void xt_table_finish(XtJoinTable *table);

/* Start looking for the rows that may match a key; false if none can. */
extern bool xt_table_probe(XtJoinTable *table, const XtJoinKey *key);

extern bool xt_table_next_beyond_leaf(XtJoinTable *table, uint32 *number);

/* Give the number of the probe's next candidate; false at the end. */
static inline bool
xt_table_next(XtJoinTable *table, uint32 *number)
{
	if (table->next_hit == table->search.nhits)
		return xt_table_next_beyond_leaf(table, number);
	*number = (uint32) xt_hit_ref(table->search.hits[table->next_hit++]);
	return true;
}

#endif
