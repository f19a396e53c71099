/*
 * derived.h
 *	  Index searches for calls from which PostGIS derives no index condition.
 */
#ifndef XT_DERIVED_H
#define XT_DERIVED_H

extern void xt_derived_init(void);

#endif
