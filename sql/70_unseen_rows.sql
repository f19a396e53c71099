-- An ordered scan calls no operator on the entry of a row that it cannot see. The
-- table has such rows, on which the operators raise errors.

CREATE TABLE unseen (id int, geom geometry(Point), place geography(Point, 4326), p point,
	b box, c circle, poly polygon) WITH (autovacuum_enabled = off);
INSERT INTO unseen
SELECT i, ST_Point(p[0], p[1], 4326), ST_Point(p[0], p[1], 4326), p, box(p, p + '(1,1)'),
	circle(p, 0.5), polygon(box(p, p + '(1,1)'))
FROM generate_series(1, 6000) AS i, point(i % 100, i / 100) AS p;

-- Old versions in another SRID, for the build. The column's type allows both.
BEGIN;
INSERT INTO unseen (id, geom) SELECT -i, ST_Point(5, i) FROM generate_series(1, 10) AS i;
DELETE FROM unseen WHERE id < 0;
CREATE INDEX ON unseen USING xtree (geom);
CREATE INDEX ON unseen USING xtree (geom xtree_geometry_ops_nd);
CREATE INDEX ON unseen USING xtree (place);
CREATE INDEX ON unseen USING xtree (p);
CREATE INDEX ON unseen USING xtree (b);
CREATE INDEX ON unseen USING xtree (c);
CREATE INDEX ON unseen USING xtree (poly);
COMMIT;

CREATE PROCEDURE add_bad_rows() LANGUAGE sql AS $$
	INSERT INTO unseen VALUES
		(0, 'SRID=3857;POINT(5 5)', NULL, '(1.7e308,1.7e308)', '(1.7e308,1.7e308),(1e308,1e308)',
			'<(1.7e308,1.7e308),1>', '(1.7e308,1.7e308),(1e308,1e308),(1e308,1.7e308)'),
		(0, NULL, NULL, NULL, '(5,1e-200),(6,2e-200)', NULL, NULL);
$$;
CREATE TABLE orders (distance, covered) AS VALUES
	('geom <-> ST_Point(5, 5, 4326)', true),
	('geom <-> ST_MakeEnvelope(4.5, 4.5, 5.5, 5.5, 4326)', true),
	('geom <<->> ST_Point(5, 5, 4326)', true),
	('place <-> ST_Point(5, 5, 4326)::geography', true),
	('p <-> point(5.3, 5.1)', true),
	('p <-> point(1e300, 0)', true),
	('b <-> point(5.3, 1e-190)', true),
	('c <-> point(5.3, 5.1)', false),
	('poly <-> point(5.3, 5.1)', false);
CREATE VIEW agreeing AS
SELECT count(*) AS orders, sum(compare_ordered(
	format('SELECT %s FROM unseen ORDER BY 1 LIMIT 20', distance),
	CASE WHEN covered THEN '{Index Only Scan, Index Scan}' ELSE '{Index Scan}' END::scan[])) AS rows
FROM orders;

-- The rows are bad indeed, but for two operators that no point can make fail.
BEGIN;
CALL add_bad_rows();
DO $$
DECLARE
	distance text;
BEGIN
	FOR distance IN SELECT o.distance FROM orders AS o LOOP
		BEGIN
			EXECUTE format('SELECT max(%s) FROM unseen', distance);
			RAISE NOTICE 'no error from %', distance;
		EXCEPTION WHEN internal_error OR numeric_value_out_of_range THEN
		END;
	END LOOP;
END
$$;
ROLLBACK;

-- Rolled back, before and after the scans have left hints.
TABLE agreeing;
TABLE agreeing;

-- Deleted by this transaction, so that they are not dead to all.
BEGIN;
CALL add_bad_rows();
DELETE FROM unseen WHERE id = 0;
TABLE agreeing;
COMMIT;

-- Added after a cursor's snapshot, to a table whose other pages are all-visible.
VACUUM unseen;
BEGIN;
SET LOCAL enable_seqscan = off;
DECLARE by_point CURSOR FOR SELECT id FROM unseen ORDER BY p <-> point(5, 5);
DECLARE by_box CURSOR FOR SELECT b FROM unseen ORDER BY b <-> point(5.5, 5.5);
DECLARE by_geom CURSOR FOR SELECT ST_AsText(geom) FROM unseen ORDER BY geom <-> ST_Point(5, 5, 4326);
CALL add_bad_rows();
FETCH by_point;
FETCH by_box;
FETCH by_geom;
ROLLBACK;

DROP VIEW agreeing;
DROP TABLE unseen, orders;
DROP PROCEDURE add_bad_rows;
