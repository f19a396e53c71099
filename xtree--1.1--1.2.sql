-- One wrapper for every function of PostGIS that xtree can test.

\echo Use "ALTER EXTENSION xtree UPDATE" to load this file. \quit

-- A plan has this in place of a call, and so every role must be able to execute it.

CREATE FUNCTION xtree_call(regprocedure, VARIADIC "any") RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xtree_call IS 'the answer of a function of PostGIS, by xtree where that is clear';
GRANT EXECUTE ON FUNCTION xtree_call TO PUBLIC;

CREATE FUNCTION xtree_verdict(regprocedure, VARIADIC "any") RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xtree_verdict IS 'the answer of a function of PostGIS where that is clear, else NULL';
GRANT EXECUTE ON FUNCTION xtree_verdict TO PUBLIC;

-- A plan has this in place of a costly function in an argument of a test.

CREATE FUNCTION xtree_once(internal, VARIADIC "any") RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
GRANT EXECUTE ON FUNCTION xtree_once TO PUBLIC;
