/*
 * volume.h
 *	  A volume that is mounted on pg_xtree.
 */
#ifndef XT_VOLUME_H
#define XT_VOLUME_H

/* When recovery starts: sync the volume, if the server's own sync has missed it. */
extern void xt_volume_sync(void);

#endif
