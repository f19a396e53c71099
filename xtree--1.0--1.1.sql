-- The exact tests that plans call, the statistics of their cache, and operator classes.

\echo Use "ALTER EXTENSION xtree UPDATE" to load this file. \quit

-- Tools look for an index by the name of PostGIS's class, so the classes of those names
-- become the defaults.  No command changes a default.  An existing index keeps its class,
-- which is of the same family, and from now on its definition names that class.

UPDATE pg_catalog.pg_opclass AS c
SET opcdefault = c.opcname OPERATOR(pg_catalog.^@) 'gist_'
FROM pg_catalog.pg_am AS a, pg_catalog.pg_depend AS d, pg_catalog.pg_extension AS e
WHERE a.amname OPERATOR(pg_catalog.=) 'xtree' AND c.opcmethod OPERATOR(pg_catalog.=) a.oid
	AND e.extname OPERATOR(pg_catalog.=) 'xtree' AND d.refobjid OPERATOR(pg_catalog.=) e.oid
	AND d.classid OPERATOR(pg_catalog.=) c.tableoid AND d.objid OPERATOR(pg_catalog.=) c.oid
	AND c.opcname OPERATOR(pg_catalog.~) '_(geometry_ops_2d|geography_ops)$';

-- More types with btree's comparisons, and <> as strategy 6.  varchar uses text's class.

DO $do$
DECLARE
	key pg_catalog.text;
	type pg_catalog.text;
BEGIN
	FOR key, type IN VALUES
		('bool', 'bool'), ('enum', 'anyenum'), ('numeric', 'numeric'), ('text', 'text'),
		('uuid', 'uuid')
	LOOP
		EXECUTE pg_catalog.format($class$
			CREATE FUNCTION xtree_%1$s_key(internal) RETURNS internal
				AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
			CREATE OPERATOR CLASS xtree_%1$s_ops DEFAULT FOR TYPE pg_catalog.%2$I USING xtree AS
				OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
				OPERATOR 6 <>,
				FUNCTION 1 xtree_%1$s_key(internal);
		$class$, key, type);
	END LOOP;
END
$do$;

-- Ranges and multiranges, with the strategy numbers of their GiST classes.

CREATE FUNCTION xtree_range_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

DO $do$
DECLARE
	type pg_catalog.text;
	other pg_catalog.text;
BEGIN
	FOR type, other IN VALUES ('range', 'multirange'), ('multirange', 'range') LOOP
		EXECUTE pg_catalog.format($class$
			CREATE OPERATOR CLASS xtree_%1$s_ops DEFAULT FOR TYPE any%1$s USING xtree AS
				OPERATOR 1 <<, OPERATOR 1 << (any%1$s, any%2$s),
				OPERATOR 2 &<, OPERATOR 2 &< (any%1$s, any%2$s),
				OPERATOR 3 &&, OPERATOR 3 && (any%1$s, any%2$s),
				OPERATOR 4 &>, OPERATOR 4 &> (any%1$s, any%2$s),
				OPERATOR 5 >>, OPERATOR 5 >> (any%1$s, any%2$s),
				OPERATOR 6 -|-, OPERATOR 6 -|- (any%1$s, any%2$s),
				OPERATOR 7 @>, OPERATOR 7 @> (any%1$s, any%2$s),
				OPERATOR 8 <@, OPERATOR 8 <@ (any%1$s, any%2$s),
				OPERATOR 16 @> (any%1$s, anyelement),
				OPERATOR 18 =,
				FUNCTION 1 xtree_range_key(internal)
		$class$, type, other);
	END LOOP;
END
$do$;

-- GiST's other names for classes.  Each takes all from its family.  The server's own lie
-- in pg_catalog, as GiST's do; btree_gist need not be installed, so its names lie here.

DO $do$
DECLARE
	class pg_catalog.text;
	type pg_catalog.text;
	family pg_catalog.text;
BEGIN
	FOR class, type, family IN VALUES
		('pg_catalog.point_ops', 'point', 'point'),
		('pg_catalog.box_ops', 'box', 'box'),
		('pg_catalog.poly_ops', 'polygon', 'polygon'),
		('pg_catalog.circle_ops', 'circle', 'circle'),
		('pg_catalog.range_ops', 'anyrange', 'range'),
		('pg_catalog.multirange_ops', 'anymultirange', 'multirange'),
		('gist_bool_ops', 'bool', 'bool'),
		('gist_enum_ops', 'anyenum', 'enum'),
		('gist_numeric_ops', 'numeric', 'numeric'),
		('gist_text_ops', 'text', 'text'),
		('gist_uuid_ops', 'uuid', 'uuid'),
		('gist_int2_ops', 'int2', 'integer'),
		('gist_int4_ops', 'int4', 'integer'),
		('gist_int8_ops', 'int8', 'integer'),
		('gist_float4_ops', 'float4', 'float'),
		('gist_float8_ops', 'float8', 'float'),
		('gist_date_ops', 'date', 'datetime'),
		('gist_timestamp_ops', 'timestamp', 'datetime'),
		('gist_timestamptz_ops', 'timestamptz', 'datetime')
	LOOP
		EXECUTE pg_catalog.format($class$
			CREATE OPERATOR CLASS %1$s FOR TYPE pg_catalog.%2$I USING xtree
				FAMILY xtree_%3$s_ops AS STORAGE pg_catalog.%2$I
		$class$, class, type, family);
	END LOOP;
END
$do$;

-- Each test gives the answer of PostGIS's function, or NULL to leave it to that.

DO $do$
DECLARE
	home pg_catalog.regnamespace := (
		SELECT extnamespace FROM pg_catalog.pg_extension
		WHERE extname OPERATOR(pg_catalog.=) 'postgis');
	test pg_catalog.text;
	symbol pg_catalog.text;
	arguments pg_catalog.text;
BEGIN
	FOR test, symbol, arguments IN VALUES
		('intersects', 'intersects', '%1$s.geometry, %1$s.geometry'),
		('contains', 'contains', '%1$s.geometry, %1$s.geometry'),
		('within', 'within', '%1$s.geometry, %1$s.geometry'),
		('covers', 'covers', '%1$s.geometry, %1$s.geometry'),
		('coveredby', 'coveredby', '%1$s.geometry, %1$s.geometry'),
		('dwithin', 'dwithin', '%1$s.geometry, %1$s.geometry, float8'),
		('dwithin', 'dwithin_geography', '%1$s.geography, %1$s.geography, float8, boolean')
	LOOP
		EXECUTE pg_catalog.format($function$
			CREATE FUNCTION xtree_%1$s(%3$s) RETURNS boolean
				AS 'MODULE_PATHNAME', 'xtree_%2$s' LANGUAGE C STABLE STRICT PARALLEL SAFE;
			COMMENT ON FUNCTION xtree_%1$s(%3$s) IS 'st_%1$s where that is clear, else NULL';
			GRANT EXECUTE ON FUNCTION xtree_%1$s(%3$s) TO PUBLIC;
		$function$, test, symbol, pg_catalog.format(arguments, home));
	END LOOP;
END
$do$;

CREATE FUNCTION xtree_stat_get_outlines(OUT outlines bigint, OUT bytes bigint,
	OUT pinned bigint, OUT hits bigint, OUT misses bigint, OUT evictions bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL SAFE;

CREATE VIEW xtree_stat_outlines AS SELECT * FROM xtree_stat_get_outlines();
COMMENT ON VIEW xtree_stat_outlines IS 'size and counters of the outline cache';

GRANT SELECT ON xtree_stat_outlines TO PUBLIC;
