/*
 * launcher.h
 *	  The process that starts workers.
 */
#ifndef XT_LAUNCHER_H
#define XT_LAUNCHER_H

extern void xt_launcher_init(void);

#endif
