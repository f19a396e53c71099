/*
 * attempt.h
 *	  Reading that a statement can do without, and that must not fail it.
 */
#ifndef XT_ATTEMPT_H
#define XT_ATTEMPT_H

/*
 * Do some work that writes nothing, in the current memory context.  False if it has met
 * damage or could not read a file, and in a parallel operation, where it is not begun.
 * Any other error, such as a cancel request, is passed on.
 */
extern bool xt_attempt(void (*work)(void *context), void *context);

#endif
