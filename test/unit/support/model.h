/*
 * model.h
 *	  What a store should hold, and random transactions that change both.
 */
#ifndef XT_TEST_MODEL_H
#define XT_TEST_MODEL_H

#include "storage/store.h"

#define MODEL_STORE_ID UINT64_C(0x0123456789abcdef)
#define MODEL_MAX_OBJECTS 96

/* Enough for any file of a store that model_open() has opened. */
#define MODEL_FILE_CAPACITY ((size_t) 80 << 10)

typedef struct ModelObject
{
	XtNodeId id;
	XtObjectKind kind;
	uint32_t size;
	uint64_t seed; /* of its bytes */
	XtTombstones tombstones;
} ModelObject;

/* One epoch.  All zeros is a store not yet created.  It may be copied. */
typedef struct Model
{
	XtCommit commit;
	XtNodeId stale; /* retired in this epoch, or XT_NO_NODE */
	int nobjects;
	ModelObject objects[MODEL_MAX_OBJECTS];
} Model;

/* What a transaction does besides random puts, retirements and tombstones. */
typedef enum Work
{
	WORK_PLAIN,
	WORK_CHECKPOINT,
	WORK_COMPACTION,
	WORK_REWRITE, /* all objects, into fresh segments */
	WORK_NOTHING, /* no change at all: it only reclaims */
	WORK_KINDS
} Work;

/* Open a store with such low limits that segments fill and logs rotate soon. */
extern XtStatus model_open(XtPlatform *platform, XtCache *cache, XtStore **store);

/* Begin on the model's epoch. */
extern XtStatus model_begin(const Model *model, XtStore *store, XtPlatform *platform,
							XtEpoch horizon, Work work, XtTxn **txn);

/* Change the transaction and the model alike, as the seed dictates. */
extern XtStatus model_change(Model *model, XtTxn *txn, Work work, uint64_t seed);

/* A whole transaction, aborted if it fails.  The model changes once it is committed. */
extern XtStatus model_commit(Model *model, XtStore *store, XtPlatform *platform,
							 XtEpoch horizon, Work work, uint64_t seed);

/* Read all of a view.  *same is false if anything that could be read differs. */
extern XtStatus model_compare(const Model *model, XtView *view, bool *same);

/* The bytes of an object with this seed. */
extern void model_fill(uint8_t *data, size_t size, uint64_t seed);

#endif
