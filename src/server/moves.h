/*
 * moves.h
 *	  Keeps an index in step with a table that moves to another tablespace.
 */
#ifndef XT_MOVES_H
#define XT_MOVES_H

extern void xt_moves_init(void);

#endif
