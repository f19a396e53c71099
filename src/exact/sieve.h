/*
 * sieve.h
 *	  Lets a scan for one polygon or line skip what lies clear of it.
 */
#ifndef XT_SIEVE_H
#define XT_SIEVE_H

extern void xt_sieve_init(void);

#endif
