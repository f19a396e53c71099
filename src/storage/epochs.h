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

/* While a reader holds a pin taken beyond these, it pins XT_EPOCH_NONE of every store. */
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

extern size_t xt_epochs_size(int nreaders);
extern XtEpochs *xt_epochs_init(void *memory, int nreaders);

/* Pin the published epoch.  Pins nest, and are released in any order.  key is not 0. */
extern void xt_epoch_pin(XtEpochs *epochs, int reader, uint64_t key, XtEpochSource source,
						 void *context, XtPin *pin);

/* Harmless on a pin that is zeroed, released, or whose source left by longjmp. */
extern void xt_epoch_unpin(XtEpochs *epochs, XtPin *pin);

/* The oldest epoch that one reader pins under a key, or XT_EPOCH_NEWEST. */
extern XtEpoch xt_epoch_oldest_of(const XtEpochs *epochs, int reader, uint64_t key);

/* The same over all readers; *reader, unless NULL, gets its holder or -1. */
extern XtEpoch xt_epoch_oldest(const XtEpochs *epochs, uint64_t key, int *reader);

#endif
