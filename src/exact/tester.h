/*
 * tester.h
 *	  Answering a known call: by xtree's verdict, or else by PostGIS.
 */
#ifndef XT_TESTER_H
#define XT_TESTER_H

#include "fmgr.h"

#include "exact/functions.h"

/* One call in one plan.  PostGIS keeps what it has prepared in the call's FmgrInfo. */
typedef struct XtTester
{
	const XtFunction *function;
	Oid funcid;
	XtComparison comparison;
	MemoryContext context;    /* lasts as long as the tester */
	FunctionCallInfo postgis; /* NULL until PostGIS is first asked */
} XtTester;

/* The caller sees to it that the user may execute PostGIS's function. */
static inline XtTester
xt_tester(const XtCall *call, MemoryContext context)
{
	return (XtTester) {call->function, call->funcid, call->comparison, context, NULL};
}

/* arguments are those of the call, none of them NULL; a and b stand for the first two. */
static inline XtVerdict
xt_tester_decide(const XtTester *tester, const XtOperand *a, const XtOperand *b,
				 const NullableDatum *arguments)
{
	const XtFunction *function = tester->function;
	XtVerdict near;

	if (likely(tester->comparison == XT_NOT_COMPARED))
		return function->decide(function, a, b, arguments);

	/* With a positive radius, a verdict rules out that the distance equals the radius. */
	if (!(DatumGetFloat8(arguments[function->radius].value) > 0))
		return XT_UNSURE;
	near = function->decide(function, a, b, arguments);
	if (near == XT_UNSURE || tester->comparison == XT_BELOW ||
		tester->comparison == XT_AT_MOST)
		return near;
	return near == XT_YES ? XT_NO : XT_YES;
}

/* PostGIS's answer, which may be NULL.  It allocates in the current memory context. */
extern NullableDatum xt_tester_ask(XtTester *tester, const NullableDatum *arguments);

#endif
