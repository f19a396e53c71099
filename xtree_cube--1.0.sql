-- The xtree operator class for cube, in whichever schema that is.  The name of its
-- GiST class works too.

\echo Use "CREATE EXTENSION xtree_cube CASCADE" to load this file. \quit

CREATE FUNCTION xtree_cube_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

DO $do$
DECLARE
	home pg_catalog.name := (
		SELECT n.nspname
		FROM pg_catalog.pg_extension AS e, pg_catalog.pg_namespace AS n
		WHERE e.extname OPERATOR(pg_catalog.=) 'cube'
			AND n.oid OPERATOR(pg_catalog.=) e.extnamespace);
BEGIN
	EXECUTE pg_catalog.format($classes$
		CREATE OPERATOR CLASS xtree_cube_ops DEFAULT FOR TYPE %1$I.cube USING xtree AS
			OPERATOR 3 %1$I.&&,
			OPERATOR 6 %1$I.=,
			OPERATOR 7 %1$I.@>,
			OPERATOR 8 %1$I.<@,
			OPERATOR 15 %1$I.~> (%1$I.cube, integer) FOR ORDER BY pg_catalog.float_ops,
			OPERATOR 16 %1$I.<#> FOR ORDER BY pg_catalog.float_ops,
			OPERATOR 17 %1$I.<-> FOR ORDER BY pg_catalog.float_ops,
			OPERATOR 18 %1$I.<=> FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 xtree_cube_key(internal);

		CREATE OPERATOR CLASS %1$I.gist_cube_ops FOR TYPE %1$I.cube USING xtree
			FAMILY xtree_cube_ops AS STORAGE %1$I.cube;
	$classes$, home);
END
$do$;
