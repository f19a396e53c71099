/*
 * inline.h
 *	  Small macros for the inner loops of the tree and of outlines.
 */
#ifndef XT_INLINE_H
#define XT_INLINE_H

/* For bodies that callers specialise by passing constants. */
#define XT_INLINE static inline __attribute__((always_inline))

#define XT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define XT_MAX(a, b) ((a) > (b) ? (a) : (b))

#endif
