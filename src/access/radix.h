/*
 * radix.h
 *	  Sorting many words by a field of their bits.
 */
#ifndef XT_RADIX_H
#define XT_RADIX_H

/*
 * Sort *words by the bits from first_bit up to end_bit; words that agree in those keep
 * their order.  *spare has room for as many words, and the two arrays may change places.
 * This can be cancelled.
 */
extern void xt_radix_sort(uint64 **words, uint64 **spare, uint32 count, int first_bit,
						  int end_bit);

#endif
