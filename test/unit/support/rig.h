/*
 * rig.h
 *	  A store on the test disk beside its model, with steps that assert success.
 */
#ifndef XT_TEST_RIG_H
#define XT_TEST_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "storage/view.h"
#include "support/disk.h"
#include "support/model.h"
#include "support/random.h"

#define assert_status(call, expected) check_status((call), (expected), __FILE__, __LINE__)
#define assert_ok(call) assert_status(call, XT_OK)
#define assert_message_has(text) assert_non_null(strstr(xt_last_error()->message, (text)))

/* A test whose state is a Rig with the usual limits, and files of up to 8 MB. */
#define rig_test(f) cmocka_unit_test_setup_teardown(f, rig_setup, rig_teardown)

typedef struct Rig
{
	Disk *disk;
	XtPlatform *platform;
	XtStore *store;
	Model model; /* rig_publish() updates only its epoch */
} Rig;

extern void check_status(XtStatus status, XtStatus expected, const char *file, int line);

/* Open a store with the model's low limits, taking over the disk. */
extern void rig_open(Rig *rig, Disk *disk, const Model *model);
extern void rig_close(Rig *rig);
extern int rig_setup(void **state);
extern int rig_teardown(void **state);

/* Commit random work of all sorts, with a horizon that lags at times. */
extern void rig_run(Rig *rig, int commits, uint64_t seed);

/* Assert that a view, or an epoch opened afresh, equals a model and passes the check. */
extern void assert_view_is(XtView *view, const Model *model);
extern void assert_disk_holds(Disk *disk, const Model *model);

/* Assert that the disk has the files of the rig's epoch, and not a byte more. */
extern void assert_no_waste(Rig *rig);

/* Single steps of a transaction, for tests that choose their own objects. */
extern XtTxn *rig_begin(Rig *rig, XtEpoch horizon);
extern XtTxn *rig_begin_reclaiming(Rig *rig);
extern XtNodeId rig_put(XtTxn *txn, XtObjectKind kind, size_t size, uint64_t seed);
extern void rig_publish(Rig *rig, XtTxn *txn);
extern XtView *rig_view(Rig *rig);
extern XtStoreStats rig_stats(Rig *rig);
extern void assert_object_is(XtView *view, XtNodeId id, size_t size, uint64_t seed);

#endif
