-- The exact tests that plans call, and the statistics of their cache.

\echo Use "ALTER EXTENSION xtree UPDATE" to load this file. \quit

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
