/*
 * epochs.c
 *	  The shared table of pins.
 *
 * A reader announces a pin and then reads the published epoch again.  The
 * reclaimer reads the published epoch and then the pins.  With a full fence in
 * the middle of each, either the reclaimer sees the pin, or the reader sees an
 * epoch at least as new as the reclaimer's base.
 */
#include "storage/epochs.h"

#include <stdatomic.h>
#include <string.h>

/* Values of XtPin.slot besides 1 to XT_PINS_PER_READER. */
#define NOT_HELD 0
#define OVERFLOW_SLOT (-1)

typedef struct Slot
{
	_Atomic uint64_t key; /* 0 if free */
	_Atomic XtEpoch epoch;
} Slot;

/* Written by one reader alone.  Each pin has its own slot, so none can undo another. */
typedef struct Row
{
	_Atomic int nslots;   /* all slots from here on are free */
	_Atomic int overflow; /* pins that found no slot */
	Slot slots[XT_PINS_PER_READER];
} Row;

struct XtEpochs
{
	int nreaders;
	Row rows[];
};

size_t
xt_epochs_size(int nreaders)
{
	return sizeof(XtEpochs) + (size_t) nreaders * sizeof(Row);
}

XtEpochs *
xt_epochs_init(void *memory, int nreaders)
{
	XtEpochs *epochs = memset(memory, 0, xt_epochs_size(nreaders));

	epochs->nreaders = nreaders;
	return epochs;
}

/* For a field that this reader alone writes. */
#define LOAD_OWN(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define STORE(field, value) atomic_store_explicit(&(field), (value), memory_order_release)

static int
take_slot(Row *row, uint64_t key, XtEpoch epoch)
{
	int nslots = LOAD_OWN(row->nslots);
	int i = 0;

	while (i < nslots && LOAD_OWN(row->slots[i].key) != 0)
		i++;
	if (i == XT_PINS_PER_READER)
	{
		STORE(row->overflow, LOAD_OWN(row->overflow) + 1);
		return OVERFLOW_SLOT;
	}
	STORE(row->slots[i].epoch, epoch);
	STORE(row->slots[i].key, key);
	if (i == nslots)
		STORE(row->nslots, nslots + 1);
	return i + 1;
}

void
xt_epoch_pin(XtEpochs *epochs, int reader, uint64_t key, XtEpochSource source,
			 void *context, XtPin *pin)
{
	Row *row = &epochs->rows[reader];

	/* The source may leave by longjmp, so the pin is fit to be released throughout. */
	*pin = (XtPin){.reader = reader, .slot = NOT_HELD};
	pin->epoch = source(context);
	pin->slot = take_slot(row, key, pin->epoch);
	for (;;)
	{
		XtEpoch published;

		atomic_thread_fence(memory_order_seq_cst);
		published = source(context);
		if (published == pin->epoch)
			return;
		pin->epoch = published;
		if (pin->slot != OVERFLOW_SLOT)
			STORE(row->slots[pin->slot - 1].epoch, published);
	}
}

void
xt_epoch_unpin(XtEpochs *epochs, XtPin *pin)
{
	Row *row = &epochs->rows[pin->reader];

	if (pin->slot == OVERFLOW_SLOT)
		STORE(row->overflow, LOAD_OWN(row->overflow) - 1);
	else if (pin->slot != NOT_HELD)
	{
		int nslots = LOAD_OWN(row->nslots);

		STORE(row->slots[pin->slot - 1].key, 0);
		while (nslots > 0 && LOAD_OWN(row->slots[nslots - 1].key) == 0)
			nslots--;
		STORE(row->nslots, nslots);
	}
	pin->slot = NOT_HELD;
}

static XtEpoch
oldest_in_row(const Row *row, uint64_t key)
{
	XtEpoch oldest = XT_EPOCH_NEWEST;
	int nslots = atomic_load(&row->nslots);

	if (atomic_load(&row->overflow) > 0)
		return XT_EPOCH_NONE;
	for (int i = 0; i < nslots; i++)
	{
		const Slot *slot = &row->slots[i];
		XtEpoch epoch;

		if (atomic_load(&slot->key) != key)
			continue;
		epoch = atomic_load(&slot->epoch);

		/* Meanwhile the slot may have gone to another store. */
		if (epoch < oldest && atomic_load(&slot->key) == key)
			oldest = epoch;
	}
	return oldest;
}

XtEpoch
xt_epoch_oldest_of(const XtEpochs *epochs, int reader, uint64_t key)
{
	atomic_thread_fence(memory_order_seq_cst);
	return oldest_in_row(&epochs->rows[reader], key);
}

XtEpoch
xt_epoch_oldest(const XtEpochs *epochs, uint64_t key, int *reader)
{
	XtEpoch oldest = XT_EPOCH_NEWEST;
	int holder = -1;

	atomic_thread_fence(memory_order_seq_cst);
	for (int i = 0; i < epochs->nreaders; i++)
	{
		XtEpoch epoch = oldest_in_row(&epochs->rows[i], key);

		if (epoch < oldest)
		{
			oldest = epoch;
			holder = i;
		}
	}
	if (reader != NULL)
		*reader = holder;
	return oldest;
}
