/*
 * numeric.h
 *	  Where a numeric lies on an axis of float64.
 */
#ifndef XT_NUMERIC_H
#define XT_NUMERIC_H

#include "keys/key.h"

/* The coordinate of the nearest float64.  A greater value never has a lesser one. */
extern uint64 xt_numeric_coordinate(Datum value);

#endif
