-- The xtree access method, its operator classes and its functions.
--
-- Others may be able to create objects in the schemas on the search path, so
-- nothing here depends on which of several candidates a name finds.

\echo Use "CREATE EXTENSION xtree CASCADE" to load this file. \quit

CREATE FUNCTION xtree_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE ACCESS METHOD xtree TYPE INDEX HANDLER xtree_handler;
COMMENT ON ACCESS METHOD xtree IS 'X-tree index access method';

-- The one support function of each operator class.

CREATE FUNCTION xtree_geometry_2d_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_geometry_nd_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_geography_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_point_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_box_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_polygon_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_circle_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_integer_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_float_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION xtree_datetime_key(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- PostGIS, in whichever schema it is.  The names of its GiST classes work too, and
-- lie in that schema so that they are found wherever GiST's are.  They take all
-- from their family; naming the type itself as storage only satisfies the grammar.

DO $do$
DECLARE
	home pg_catalog.name := (
		SELECT n.nspname
		FROM pg_catalog.pg_extension AS e, pg_catalog.pg_namespace AS n
		WHERE e.extname OPERATOR(pg_catalog.=) 'postgis'
			AND n.oid OPERATOR(pg_catalog.=) e.extnamespace);
BEGIN
	EXECUTE pg_catalog.format($classes$
		CREATE OPERATOR CLASS xtree_geometry_ops_2d DEFAULT FOR TYPE %1$I.geometry USING xtree AS
			OPERATOR 1 %1$I.<<,
			OPERATOR 2 %1$I.&<,
			OPERATOR 3 %1$I.&&,
			OPERATOR 4 %1$I.&>,
			OPERATOR 5 %1$I.>>,
			OPERATOR 6 %1$I.~=,
			OPERATOR 7 %1$I.~,
			OPERATOR 8 %1$I.@,
			OPERATOR 9 %1$I.&<|,
			OPERATOR 10 %1$I.<<|,
			OPERATOR 11 %1$I.|>>,
			OPERATOR 12 %1$I.|&>,
			OPERATOR 13 %1$I.<-> FOR ORDER BY pg_catalog.float_ops,
			OPERATOR 14 %1$I.<#> FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 xtree_geometry_2d_key(internal);

		CREATE OPERATOR CLASS xtree_geometry_ops_nd FOR TYPE %1$I.geometry USING xtree AS
			OPERATOR 3 %1$I.&&&,
			OPERATOR 6 %1$I.~~=,
			OPERATOR 7 %1$I.~~,
			OPERATOR 8 %1$I.@@,
			OPERATOR 13 %1$I.<<->> FOR ORDER BY pg_catalog.float_ops,
			OPERATOR 20 %1$I.|=| FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 xtree_geometry_nd_key(internal);

		CREATE OPERATOR CLASS xtree_geography_ops DEFAULT FOR TYPE %1$I.geography USING xtree AS
			OPERATOR 3 %1$I.&&,
			OPERATOR 13 %1$I.<-> FOR ORDER BY pg_catalog.float_ops,
			FUNCTION 1 xtree_geography_key(internal);

		CREATE OPERATOR CLASS %1$I.gist_geometry_ops_2d FOR TYPE %1$I.geometry USING xtree
			FAMILY xtree_geometry_ops_2d AS STORAGE %1$I.geometry;
		CREATE OPERATOR CLASS %1$I.gist_geometry_ops_nd FOR TYPE %1$I.geometry USING xtree
			FAMILY xtree_geometry_ops_nd AS STORAGE %1$I.geometry;
		CREATE OPERATOR CLASS %1$I.gist_geography_ops FOR TYPE %1$I.geography USING xtree
			FAMILY xtree_geography_ops AS STORAGE %1$I.geography;
	$classes$, home);
END
$do$;

-- The geometric types, with the strategy numbers of their GiST classes.

CREATE OPERATOR CLASS xtree_point_ops DEFAULT FOR TYPE point USING xtree AS
	OPERATOR 1 <<,
	OPERATOR 5 >>,
	OPERATOR 6 ~=,
	OPERATOR 10 <<|,
	OPERATOR 11 |>>,
	OPERATOR 15 <-> FOR ORDER BY pg_catalog.float_ops,
	OPERATOR 28 <@ (point, box),
	OPERATOR 29 <^,
	OPERATOR 30 >^,
	OPERATOR 48 <@ (point, polygon),
	OPERATOR 68 <@ (point, circle),
	FUNCTION 1 xtree_point_key(internal);

CREATE OPERATOR CLASS xtree_box_ops DEFAULT FOR TYPE box USING xtree AS
	OPERATOR 1 <<,
	OPERATOR 2 &<,
	OPERATOR 3 &&,
	OPERATOR 4 &>,
	OPERATOR 5 >>,
	OPERATOR 6 ~=,
	OPERATOR 7 @>,
	OPERATOR 8 <@,
	OPERATOR 9 &<|,
	OPERATOR 10 <<|,
	OPERATOR 11 |>>,
	OPERATOR 12 |&>,
	OPERATOR 15 <-> (box, point) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 xtree_box_key(internal);

CREATE OPERATOR CLASS xtree_polygon_ops DEFAULT FOR TYPE polygon USING xtree AS
	OPERATOR 1 <<,
	OPERATOR 2 &<,
	OPERATOR 3 &&,
	OPERATOR 4 &>,
	OPERATOR 5 >>,
	OPERATOR 6 ~=,
	OPERATOR 7 @>,
	OPERATOR 8 <@,
	OPERATOR 9 &<|,
	OPERATOR 10 <<|,
	OPERATOR 11 |>>,
	OPERATOR 12 |&>,
	OPERATOR 15 <-> (polygon, point) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 xtree_polygon_key(internal);

CREATE OPERATOR CLASS xtree_circle_ops DEFAULT FOR TYPE circle USING xtree AS
	OPERATOR 1 <<,
	OPERATOR 2 &<,
	OPERATOR 3 &&,
	OPERATOR 4 &>,
	OPERATOR 5 >>,
	OPERATOR 6 ~=,
	OPERATOR 7 @>,
	OPERATOR 8 <@,
	OPERATOR 9 &<|,
	OPERATOR 10 <<|,
	OPERATOR 11 |>>,
	OPERATOR 12 |&>,
	OPERATOR 15 <-> (circle, point) FOR ORDER BY pg_catalog.float_ops,
	FUNCTION 1 xtree_circle_key(internal);

-- Numbers and times: a class for each type, and in each family the comparisons
-- between any two of its types.  The strategy numbers are btree's, and 6 for <>.

DO $do$
DECLARE
	family pg_catalog.text;
	types pg_catalog.text[];
	left_type pg_catalog.text;
	right_type pg_catalog.text;
BEGIN
	FOR family, types IN VALUES
		('integer', ARRAY['int2', 'int4', 'int8']),
		('float', ARRAY['float4', 'float8']),
		('datetime', ARRAY['date', 'timestamp', 'timestamptz'])
	LOOP
		EXECUTE pg_catalog.format(
			'CREATE OPERATOR FAMILY xtree_%s_ops USING xtree', family);
		FOREACH left_type IN ARRAY types LOOP
			EXECUTE pg_catalog.format($class$
				CREATE OPERATOR CLASS xtree_%2$s_ops DEFAULT FOR TYPE pg_catalog.%2$I
					USING xtree FAMILY xtree_%1$s_ops AS
					FUNCTION 1 xtree_%1$s_key(internal)
			$class$, family, left_type);
			FOREACH right_type IN ARRAY types LOOP
				EXECUTE pg_catalog.format($operators$
					ALTER OPERATOR FAMILY xtree_%1$s_ops USING xtree ADD
						OPERATOR 1 < (%2$I, %3$I),
						OPERATOR 2 <= (%2$I, %3$I),
						OPERATOR 3 = (%2$I, %3$I),
						OPERATOR 4 >= (%2$I, %3$I),
						OPERATOR 5 > (%2$I, %3$I),
						OPERATOR 6 <> (%2$I, %3$I)
				$operators$, family, left_type, right_type);
			END LOOP;
		END LOOP;
	END LOOP;
END
$do$;

-- Functions on one index, or on each partition of a partitioned one.  They check
-- rights themselves.  A parallel worker cannot reach its leader's temporary indexes.

CREATE FUNCTION xtree_index_size(index regclass) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION xtree_index_size(regclass) IS 'bytes on disk, of store and journal';

CREATE FUNCTION xtree_flush(index regclass) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION xtree_flush(regclass) IS 'merge the inbox into the base';

CREATE FUNCTION xtree_compact(index regclass) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION xtree_compact(regclass) IS 'merge, repack and give free space back';

CREATE FUNCTION xtree_check(index regclass, heapallindexed boolean DEFAULT false) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION xtree_check(regclass, boolean) IS 'raise an error if an index is damaged';

CREATE FUNCTION xtree_prewarm(index regclass) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION xtree_prewarm(regclass) IS 'read an index into memory; gives the bytes read';

DO $do$
BEGIN
	EXECUTE pg_catalog.format($functions$
		CREATE FUNCTION xtree_extent(index regclass) RETURNS %1$s.geometry
			AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
		CREATE FUNCTION xtree_nodes(index regclass)
			RETURNS TABLE (node bigint, level integer, entries integer, supernode boolean,
				box %1$s.geometry)
			AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
	$functions$, extnamespace::pg_catalog.regnamespace)
	FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) 'postgis';
END
$do$;
COMMENT ON FUNCTION xtree_extent(regclass) IS 'a rectangle around the entries';
COMMENT ON FUNCTION xtree_nodes(regclass) IS 'the nodes of the base, with their boxes';

CREATE FUNCTION xtree_simd() RETURNS text
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
COMMENT ON FUNCTION xtree_simd() IS 'the name of the kernels in use';

-- The statistics.  Overlap costs a walk of the directory, so it has a function of its
-- own, which the planner leaves out of a query that does not ask for that column.

CREATE FUNCTION xtree_stat_get_index(index oid,
	OUT store_id text, OUT base_entries bigint, OUT inbox_entries bigint,
	OUT tombstones bigint, OUT height integer, OUT nodes bigint, OUT supernodes bigint,
	OUT live_bytes bigint, OUT dead_bytes bigint, OUT journal_bytes bigint,
	OUT epoch bigint, OUT oldest_pin_epoch bigint, OUT oldest_pin_pid integer,
	OUT oldest_pin_lag bigint, OUT node_visits bigint, OUT merges bigint,
	OUT nodes_time float8, OUT log_time float8, OUT superblock_time float8,
	OUT bytes_moved bigint, OUT last_error text)
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 1000;

CREATE FUNCTION xtree_stat_get_overlap(index oid) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 1000;

CREATE FUNCTION xtree_stat_get_segments(index oid)
	RETURNS TABLE (segment bigint, kind text, size_class integer, allocations bigint,
		live_bytes bigint, dead_bytes bigint, file_bytes bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 1000 ROWS 3;

CREATE VIEW xtree_stat_indexes AS
SELECT i.oid AS indexrelid, n.nspname AS schemaname, t.relname, i.relname AS indexrelname,
	s.store_id, s.base_entries, s.inbox_entries, s.tombstones, s.height, s.nodes,
	s.supernodes, xtree_stat_get_overlap(i.oid) AS overlap,
	s.live_bytes, s.dead_bytes, s.journal_bytes,
	s.epoch, s.oldest_pin_epoch, s.oldest_pin_pid, s.oldest_pin_lag,
	s.node_visits, s.merges, s.nodes_time, s.log_time, s.superblock_time, s.bytes_moved,
	s.last_error
FROM pg_catalog.pg_class AS i
	JOIN pg_catalog.pg_am AS a ON a.oid = i.relam
	JOIN pg_catalog.pg_index AS x ON x.indexrelid = i.oid
	JOIN pg_catalog.pg_class AS t ON t.oid = x.indrelid
	JOIN pg_catalog.pg_namespace AS n ON n.oid = i.relnamespace
	LEFT JOIN xtree_stat_get_index(i.oid) AS s ON true
WHERE a.amname = 'xtree' AND i.relkind = 'i';
COMMENT ON VIEW xtree_stat_indexes IS 'size, shape and counters of each xtree index';

CREATE VIEW xtree_stat_segments AS
SELECT i.oid AS indexrelid, n.nspname AS schemaname, t.relname, i.relname AS indexrelname,
	s.*
FROM pg_catalog.pg_class AS i
	JOIN pg_catalog.pg_am AS a ON a.oid = i.relam
	JOIN pg_catalog.pg_index AS x ON x.indexrelid = i.oid
	JOIN pg_catalog.pg_class AS t ON t.oid = x.indrelid
	JOIN pg_catalog.pg_namespace AS n ON n.oid = i.relnamespace
	CROSS JOIN xtree_stat_get_segments(i.oid) AS s
WHERE a.amname = 'xtree' AND i.relkind = 'i';
COMMENT ON VIEW xtree_stat_segments IS 'the use of each segment file of each xtree index';

GRANT SELECT ON xtree_stat_indexes, xtree_stat_segments TO PUBLIC;
