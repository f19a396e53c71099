/*
 * file_copy.h
 *	  Keeping indexes right when replay copies a database's directory.
 */
#ifndef XT_FILE_COPY_H
#define XT_FILE_COPY_H

#include "access/xlogreader.h"

/*
 * Call before the commit of CREATE DATABASE with STRATEGY file_copy, or with
 * moved set, of ALTER DATABASE SET TABLESPACE.
 */
extern void xt_file_copy_log(Oid database, bool moved);

/* Replay XT_WAL_COPIED. */
extern void xt_file_copy_redo(XLogReaderState *record);

#endif
