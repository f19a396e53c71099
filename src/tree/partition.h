/*
 * partition.h
 *	  Cutting records in two along an axis, in place.
 *
 * Every bulk operation repeats such cuts, from the top down.  Records are
 * compared by their low side.
 */
#ifndef XT_PARTITION_H
#define XT_PARTITION_H

#include "tree/scale.h"

#define XT_NO_AXIS (-1)

/* The axis along which a sample of the records is spread widest. */
extern int xt_choose_axis(const XtScale *scale, XtRecords records);

/* Reorder so that no record before count sorts after one from count on. */
extern void xt_cut_at(XtRecords records, int axis, size_t count);

/* Cut near the middle, usually in one pass, and count the records before the cut. */
extern size_t xt_cut_roughly(XtRecords records, int axis);

/*
 * Put first the records that sort before (key, ref), and count them.  They sort by
 * their word on the axis, and then by their reference.
 */
extern size_t xt_cut_before(XtRecords records, int axis, uint64_t key, uint64_t ref);

/*
 * Where to cut count records in two, so that further cuts give even parts of at most
 * part_size.  The cut falls between groups.
 */
extern size_t xt_even_cut(size_t count, size_t part_size);

/* Order the records of one node so that each group is compact. */
extern void xt_arrange_groups(const XtScale *scale, XtRecords records);

extern void xt_swap_records(XtRecords records, size_t a, size_t b);

#endif
