/*
 * class.h
 *	  Defining the support function of an operator class.
 */
#ifndef XT_CLASS_H
#define XT_CLASS_H

#include "keys/key.h"

/* Define a support function that returns an XtKeyClass with these fields. */
#define XT_KEY_CLASS(function, ...)                                                      \
	PG_FUNCTION_INFO_V1(function);                                                       \
	Datum function(PG_FUNCTION_ARGS)                                                     \
	{                                                                                    \
		static const XtKeyClass key_class = {__VA_ARGS__};                               \
                                                                                         \
		PG_RETURN_POINTER(&key_class);                                                   \
	}                                                                                    \
	extern int no_such_variable

/* A prepare() callback for a type whose values can always be returned. */
static inline void
xt_prepare_returnable(XtColumn *column)
{
	column->returnable = true;
}

/* The type of a key's argument. */
static inline Oid
xt_argument_type(const XtColumn *column, const ScanKeyData *key)
{
	return OidIsValid(key->sk_subtype) ? key->sk_subtype : column->type;
}

#endif
