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

-- A plan searches an index by these boxes where PostGIS derives no condition from a call.

CREATE FUNCTION xtree_windows(geometry, radius float8, srid integer) RETURNS geometry[]
	AS 'MODULE_PATHNAME', 'xtree_windows_in_plane' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xtree_windows(geometry, float8, integer) IS
	'boxes that meet each geometry of an SRID that is within a radius';
GRANT EXECUTE ON FUNCTION xtree_windows(geometry, float8, integer) TO PUBLIC;

CREATE FUNCTION xtree_windows(geography, metres float8) RETURNS geography[]
	AS 'MODULE_PATHNAME', 'xtree_windows_on_globe' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xtree_windows(geography, float8) IS
	'boxes that meet each geography of SRID 4326 that is within a radius';
GRANT EXECUTE ON FUNCTION xtree_windows(geography, float8) TO PUBLIC;

CREATE FUNCTION xtree_windows(geography, metres float8, only_points boolean) RETURNS geometry[]
	AS 'MODULE_PATHNAME', 'xtree_windows_in_degrees' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION xtree_windows(geography, float8, boolean) IS
	'boxes that meet each geometry of SRID 4326 whose cast to geography is within a radius';
GRANT EXECUTE ON FUNCTION xtree_windows(geography, float8, boolean) TO PUBLIC;

-- A plan has this in place of a costly function in an argument of a test.

CREATE FUNCTION xtree_once(internal, VARIADIC "any") RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
GRANT EXECUTE ON FUNCTION xtree_once TO PUBLIC;
