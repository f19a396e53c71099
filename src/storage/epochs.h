/*
 * epochs.h
 *	  Pins: how readers tell the reclaimer which epochs they still use.
 *
 * The table lies in memory that all readers share.  Each reader writes only its
 * own part, so pinning takes no lock.  One table serves many stores; a key
 * tells them apart.
 */
#ifndef XT_EPOCHS_H
#define XT_EPOCHS_H

#include "storage/store.h"

/*
 * The pins that one reader can announce.  Further pins work, but while one is held
 * the reader counts as pinning every epoch of every store.
 */
#define XT_PINS_PER_READER 256

typedef struct XtEpochs XtEpochs;

typedef struct XtPin
{
	XtEpoch epoch;
	int reader;
	int number; /* of its announcement in the table */
} XtPin;

/* Tells the published epoch. */
typedef XtEpoch (*XtEpochSource)(void *context);

/* The bytes that a table takes.  Readers are numbered from 0. */
extern size_t xt_epochs_size(int nreaders);

/* Make a table without pins, in xt_epochs_size() bytes aligned to 8. */
extern XtEpochs *xt_epochs_init(void *memory, int nreaders);

/*
 * Pin the published epoch of the store with this key, which is not 0.  The source is
 * asked until it gives the same epoch twice, and pin->epoch is that epoch.  Pins
 * nest, and are released in any order.
 */
extern void xt_epoch_pin(XtEpochs *epochs, int reader, uint64_t key, XtEpochSource source,
						 void *context, XtPin *pin);

/* Release a pin.  Harmless if it is zeroed or released, or its source did a longjmp. */
extern void xt_epoch_unpin(XtEpochs *epochs, XtPin *pin);

/* The oldest epoch that one reader pins under a key, or XT_EPOCH_NEWEST. */
extern XtEpoch xt_epoch_oldest_of(const XtEpochs *epochs, int reader, uint64_t key);

/*
 * The oldest epoch that any reader pins under a key, or XT_EPOCH_NEWEST.  Unless
 * reader is NULL, *reader gets the reader that pins it, or -1.
 */
extern XtEpoch xt_epoch_oldest(const XtEpochs *epochs, uint64_t key, int *reader);

#endif
