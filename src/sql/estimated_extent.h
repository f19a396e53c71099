/*
 * estimated_extent.h
 *	  Makes PostGIS's ST_EstimatedExtent read xtree indexes.
 */
#ifndef XT_ESTIMATED_EXTENT_H
#define XT_ESTIMATED_EXTENT_H

extern void xt_estimated_extent_init(void);

#endif
