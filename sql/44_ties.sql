-- Nearest neighbours beside thousands of rows on one spot.
CREATE SCHEMA ties;
SET search_path = ties, public;
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS xtree_cube SCHEMA public CASCADE;

-- float4 holds the first spot exactly. It cannot tell the second from the few rows
-- that are a little nearer, which must still come first.
CREATE TABLE spots WITH (autovacuum_enabled = off) AS
SELECT i AS id, p, box(p, p) AS b, cube(ARRAY[p[0], p[1]]) AS c, p::geometry AS g,
	p::geometry::geometry(Point) AS declared, ST_MakePoint(p[0], p[1], 7) AS z
FROM generate_series(1, 18000) AS i, LATERAL (
	SELECT CASE WHEN i % 3 = 0 THEN point(1, 2)
		WHEN i % 6000 = 1 THEN point(-73.98 - i * 1e-13, 40.75)
		WHEN i % 3 = 1 THEN point(-73.98, 40.75)
		ELSE point(5 + i % 53, 5 + i % 59) END) AS s(p);
CREATE INDEX p ON spots USING xtree (p) INCLUDE (id);
CREATE INDEX b ON spots USING xtree (b);
CREATE INDEX c ON spots USING xtree (c);
CREATE INDEX g ON spots USING xtree (g);
CREATE INDEX declared ON spots USING xtree (id, declared);
CREATE INDEX z ON spots USING xtree (z xtree_geometry_ops_nd);
DELETE FROM spots WHERE id % 7 = 0;

-- The five nearest, and then so many that the ties end. With fused multiply-add, the
-- last bit of a Euclidean distance is unknown, and every tie is read.
CREATE FUNCTION nearest(index regclass, distance text, OUT few_rows boolean, OUT few_nodes boolean)
LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT %s FROM spots ORDER BY 1 LIMIT ', distance);
	fused boolean := version() !~ 'x86_64' AND distance ~ '<->|<<->>|g <#>';
	rows bigint := pg_stat_get_xact_tuples_returned(index);
	visits bigint := node_visits FROM xtree_stat_indexes WHERE indexrelid = index;
BEGIN
	PERFORM compare_ordered(query || 5);
	few_rows := fused OR pg_stat_get_xact_tuples_returned(index) - rows < 20;
	few_nodes := fused OR node_visits - visits < 15 FROM xtree_stat_indexes WHERE indexrelid = index;
	PERFORM compare_ordered(query || 5300);
END
$$;

SELECT distance, n.* FROM (VALUES
	('p', $$p <-> '(0.3, 0.7)'$$),
	('c', $$c <-> '(0.3, 0.7)'$$), ('c', $$c <#> '(0.3, 0.7)'$$), ('c', $$c <=> '(0.3, 0.7)'$$),
	('c', 'c ~> 3'), ('c', 'c ~> 4'),
	('g', $$g <#> 'POINT(0.3 0.7)'$$), ('g', $$g <-> 'POINT(0.3 0.7)'$$),
	('declared', $$declared <-> 'POINT(0.3 0.7)'$$),
	('z', $$z <<->> 'POINT(0.3 0.7)'$$), ('z', $$z <<->> 'POINT(0.3 0.7 0.1)'$$)) AS d(index, distance),
	nearest(index::regclass, distance) AS n;

-- Here the leaves have to be read.
SELECT distance, few_rows FROM (VALUES
	('b', $$b <-> point '(0.3, 0.7)'$$), ('b', $$b <-> point '(-75, 41)'$$),
	('p', $$p <-> '(-75, 41)'$$), ('declared', $$declared <-> 'POINT(-75 41)'$$),
	('c', $$c <-> '(-75, 41)'$$), ('c', $$c <#> '(-75, 41)'$$), ('c', $$c <=> '(-75, 41)'$$),
	('c', 'c ~> 1'), ('c', 'c ~> 2')) AS d(index, distance),
	nearest(index::regclass, distance) AS n;
SELECT compare_ordered($$SELECT c ~> -1 FROM spots ORDER BY 1$$);
SELECT compare_ordered($$SELECT g <-> 'POINT(-75 41)' FROM spots ORDER BY 1 LIMIT 5$$);
SELECT compare_ordered(
	$$SELECT declared <-> 'POINT(-75 41)' FROM spots WHERE id > 10 ORDER BY 1 LIMIT 5$$,
	'{Index Only Scan}');

-- Any shape can have all its vertices on one spot.
CREATE VIEW specks AS
SELECT v::geometry FROM generate_series(1, 4), unnest(ARRAY['POINT(1 2)', 'MULTIPOINT(1 2, 1 2)',
	'LINESTRING(1 2, 1 2)', 'POLYGON((1 2, 1 2, 1 2, 1 2))', 'POINT(1 2 3)',
	'LINESTRING(1 2 3, 1 2 3)', 'POLYGON((1 2 3, 1 2 3, 1 2 3, 1 2 3))']) AS v;
CALL create_probes('geometry', $$
	SELECT unnest(ARRAY[ST_MakePoint(i / 7.0, i / 13.0), ST_MakePoint(i / 7.0, i / 13.0, i / 3.0)])
	FROM generate_series(-20, 20) AS i$$);
CALL create_subject('flat', 'geometry', 'TABLE specks');
SELECT * FROM compare_operators('flat_index') WHERE operator ~ '<.>';
CALL create_subject('deep', 'geometry', 'TABLE specks', 'xtree_geometry_ops_nd');
SELECT * FROM compare_operators('deep_index', skip => '{|=|}') WHERE operator ~ '<<->>';

DROP TABLE spots;
