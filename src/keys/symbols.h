/*
 * symbols.h
 *	  Recognising PostGIS's functions in the catalog, and standing in for their code.
 */
#ifndef XT_SYMBOLS_H
#define XT_SYMBOLS_H

#include "fmgr.h"

/* A C function of PostGIS's library, as the catalog declares it. */
typedef struct XtSymbol
{
	Oid function;
	NameData name;       /* in the library, not in SQL */
	NameData first_type; /* the name of the first argument's type */
	Oid result;
	int nargs;
	bool strict;
	bool plain;      /* it is not SECURITY DEFINER, and has no SET clause */
	PGFunction code; /* private: NULL until it is loaded */
} XtSymbol;

extern void xt_symbols_init(void);

/* NULL unless the function is PostGIS's.  The result lasts until the next call. */
extern const XtSymbol *xt_postgis_symbol(Oid function);

/*
 * xtree's own function of this name and symbol.  InvalidOid if the extension in this
 * database is absent or too old to have it, or if not everyone may execute it.
 */
extern Oid xt_own_function(const char *name, const char *symbol);

/* Whether every role may execute a function.  A cached plan may be run by any role. */
extern bool xt_is_public_function(Oid function);

/*
 * Have the server call this code whenever it would call a symbol of PostGIS's.  It has
 * by then checked the caller's rights, and become the owner of a SECURITY DEFINER.
 */
extern void xt_stand_in(const char *symbol, PGFunction code);

/* For such code: pass the call on to PostGIS. */
extern Datum xt_call_postgis(FunctionCallInfo fcinfo);

#endif
