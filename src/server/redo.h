/*
 * redo.h
 *	  The WAL resource manager.
 */
#ifndef XT_REDO_H
#define XT_REDO_H

extern void xt_redo_init(void);

#endif
