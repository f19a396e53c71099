/*
 * subject.h
 *	  A tree under test, beside the entries that it should hold.
 */
#ifndef XT_TEST_SUBJECT_H
#define XT_TEST_SUBJECT_H

#include "support/disk.h"
#include "support/entries.h"
#include "tree/update.h"

typedef enum Home
{
	HOME_IMAGE, /* which can be loaded, but not changed */
	HOME_MAPPED,
	HOME_CACHED, /* in a cache so small that each read may evict the last */
	HOMES
} Home;

/* Leaves of one group, so that few entries make a high tree. */
#define SMALL_LEAVES 10

#define AMPLE_MEMORY ((size_t) 256 << 20)

typedef struct Subject
{
	Entries *entries;
	XtTree tree;
	XtTuning tuning;
	XtPlatform *platform; /* the platform of the work disk */
	Disk *work;           /* the tree's memory and scratch files */
	Disk *disk;           /* the store's files */
	XtCache *cache;
	XtStore *store; /* or NULL, if the tree is in the image */
	XtBytes image;
	XtEpoch epoch;
	XtWriter writer; /* from subject_begin() to the commit or abort */
} Subject;

/* An empty tree.  The subject takes the entries over. */
extern Subject *subject_create(Home home, Entries *entries);

/* Fails if memory or a file is still held. */
extern void subject_destroy(Subject *subject);

extern XtWriter *subject_begin(Subject *subject);
extern void subject_commit(Subject *subject);
extern void subject_abort(Subject *subject);

/* Add the entries from first on to a spool. */
extern XtStatus subject_spool(const Subject *subject, size_t first, XtSpool *spool);

/* Each of these is one commit.  The first two make count more entries. */
extern void subject_rebuild(Subject *subject, size_t count, size_t memory);
extern void subject_merge(Subject *subject, size_t count);
extern void subject_repack(Subject *subject, size_t memory);

/* Declare each live entry dead with this probability. */
extern void subject_kill(Subject *subject, int percent);

/* An XtDeadTest on a subject. */
extern bool subject_is_dead(void *context, uint64_t ref);
extern void subject_vacuum(Subject *subject);

#endif
