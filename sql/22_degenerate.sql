-- Data that gives a tree nothing to divide, a box no precision, or a reader no bytes.
CREATE SCHEMA degenerate;
SET search_path = degenerate, public;

-- A million copies of one point.
CREATE UNLOGGED TABLE copies AS SELECT 'POINT(1 1)'::geometry AS g FROM generate_series(1, 1000000);
CREATE INDEX copies_index ON copies USING xtree (g);
INSERT INTO copies SELECT ST_Point(1, 1 + i / 5000) FROM generate_series(1, 5000) AS i;
SELECT xtree_flush('copies_index');
SELECT compare($$SELECT count(*) FROM copies WHERE g ~= 'POINT(1 1)'$$);
SELECT compare($$SELECT g FROM copies WHERE g |>> 'POINT(1 1)'$$);
SELECT compare_ordered($$SELECT g <#> 'POINT(1 9)' FROM copies ORDER BY 1 LIMIT 3$$);
SELECT xtree_check('copies_index', true);
DROP TABLE copies;

-- All points on one line, enough of them for a tree of three levels.
CALL create_probes('geometry', $$VALUES ('POINT(70000 7)'::geometry), ('POINT(123.4 -50)'),
	('LINESTRING(1000 0, 3000 9)')$$);
CREATE TABLE line AS SELECT i AS id, ST_Point(i, 7) AS v FROM generate_series(1, 140000) AS i;
CREATE INDEX line_index ON line USING xtree (v);
SELECT compare('SELECT p.id, t.id FROM probe_geometry AS p JOIN line AS t ON t.v && p.v');
SELECT compare_ordered($$SELECT v <-> 'POINT(70000.2 -3)' FROM line ORDER BY 1 LIMIT 2000$$);
SELECT xtree_check('line_index', true);
DROP TABLE line;

-- Near ties: around 1e7 a float32 tells only whole numbers apart.
CREATE VIEW crowd AS
SELECT ST_Point(1e7 + cos(i) * (1 + i * 1e-9), -1e7 + sin(i) * (1 + i * 1e-9)) AS v
FROM generate_series(1, 700) AS i;
CALL create_probes('geometry', $$VALUES ('POINT(1e7 -1e7)'::geometry),
	('POINT(10000000.5 -10000000.000001)'), ('POINT(0 0)'),
	('LINESTRING(9999999.9 -1e7, 10000000.1 -1e7)')$$);
CALL create_subject('ties', 'geometry', 'TABLE crowd UNION ALL SELECT ST_Expand(v, 1e-4) FROM crowd');
SELECT sum(probes) FROM compare_operators('ties_index');
CALL create_subject('exact_ties', 'geometry(Point)', 'TABLE crowd');
SELECT sum(probes) FROM compare_operators('exact_ties_index');

-- Large polygons as values and as arguments: compressed, out of line, and both; with
-- a cached box and without.
CREATE TABLE large (id serial, v geometry);
CREATE VIEW polygons AS
SELECT unnest(ARRAY[p, postgis_dropbbox(p)]) AS v
FROM (VALUES (0, 0.25), (8, 0.1), (30, 0.004)) AS s(x, step),
	ST_Segmentize(ST_MakeEnvelope(x, x, x + 16, x + 16), step::float8) AS p;
INSERT INTO large (v) TABLE polygons;
ALTER TABLE large ALTER v SET STORAGE EXTERNAL;
INSERT INTO large (v) TABLE polygons;
CREATE INDEX large_index ON large USING xtree (v);
INSERT INTO large (v) SELECT v FROM large;
SELECT count(pg_column_compression(v)) > 0 AS compressed,
	(SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE oid = 'large'::regclass)
		AS out_of_line
FROM large;
CALL create_probes('geometry', $$SELECT v FROM large WHERE id <= 12$$);
SELECT * FROM compare_operators('large_index', skip => '{<->}');
SELECT compare_ordered($$SELECT v <-> 'POINT(27 20)' FROM large ORDER BY 1$$);
SELECT compare_ordered($$
	SELECT v <-> (SELECT v FROM large WHERE id = 2) FROM ties ORDER BY 1 LIMIT 5$$);
