/*
 * mapping.h
 *	  Read-only mappings of files, which a failing disk cannot turn into a crash.
 *
 * Where the kernel cannot read a mapped page, because of an I/O error or because
 * the file has been shortened, it raises SIGBUS.  In these mappings such a page
 * shows zeros instead, and the mapping is marked.  Whoever reads a mapping must
 * test that mark before anything that was read is returned or written.
 */
#ifndef XT_MAPPING_H
#define XT_MAPPING_H

#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* It belongs to one thread, and must not move while it is mapped. */
typedef struct XtMapping
{
	const uint8_t *data; /* NULL if nothing is mapped */
	size_t size;
	volatile sig_atomic_t unreadable; /* some page shows zeros, for good */
	struct XtMapping *previous;       /* in the thread's list */
	struct XtMapping *next;
} XtMapping;

/* Map size bytes, which may pass the file's end.  False, with errno set, on failure. */
extern bool xt_mapping_open(XtMapping *mapping, int fd, size_t size);
extern void xt_mapping_close(XtMapping *mapping);

/* How many mappings of the process are marked. */
extern atomic_int xt_unreadable_mappings;

/* The cheap test, after some reads: if it is false, no mapping is marked. */
static inline bool
xt_any_mapping_unreadable(void)
{
	/* The compiler must not put off a read of a mapping until after the test. */
	atomic_signal_fence(memory_order_seq_cst);
	return __builtin_expect(
		atomic_load_explicit(&xt_unreadable_mappings, memory_order_relaxed) != 0, 0);
}

#endif
