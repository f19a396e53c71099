/*
 * searched.h
 *	  Which of a path's conditions narrow its search.
 */
#ifndef XT_SEARCHED_H
#define XT_SEARCHED_H

#include "nodes/pathnodes.h"

/* The path itself, or a copy without the conditions that are only rechecked. */
extern IndexPath *xt_searched_path(IndexPath *path);

#endif
