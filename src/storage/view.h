/*
 * view.h
 *	  The insides of a store and its views, for the other files of this folder.
 */
#ifndef XT_VIEW_H
#define XT_VIEW_H

#include "storage/manifest.h"
#include "storage/superblock.h"

/* A log may reach this size however small the table is. */
#define XT_MIN_LOG_BYTES ((uint32_t) 32 << 10)

struct XtStore
{
	XtStoreFiles files;
	XtStoreOptions options;
	XtView *latest;       /* the latest published epoch read, or NULL */
	size_t cached;        /* how many of its objects are in the cache */
	uint32_t segment_max; /* XT_MAX_SEGMENT_BYTES; tests lower it */
	uint32_t log_min;     /* XT_MIN_LOG_BYTES; tests lower it */
};

struct XtView
{
	XtOpenSegment *segments; /* by position in the manifest */
	XtObjectTable table;
	XtStore *store;
	int refs;
	bool used_fallback; /* the checkpoint is damaged */
	XtManifest manifest;
	XtSuperblock superblock;
};

/* An empty view with one reference, or NULL for lack of memory. */
extern XtView *xt_view_create(XtStore *store);

/* Let go of the latest view if it is of an epoch after this one. */
extern void xt_store_forget_after(XtStore *store, XtEpoch epoch);

#endif
