# Write skew through xtree's join: each transaction sees no spot in a zone, and then
# makes the other's answer wrong, by a new spot or a new zone.

setup
{
	CREATE TABLE zones (id integer, geom geometry);
	INSERT INTO zones SELECT i, ST_Segmentize(ST_MakeEnvelope(i * 100, 0, i * 100 + 10, 10), 0.01)
	FROM generate_series(1, 2) i;
	CREATE TABLE spots (id integer, geom geometry);
	INSERT INTO spots SELECT i, ST_Point(i, 50) FROM generate_series(1, 300) i;
	CREATE INDEX ON zones USING xtree (geom);
	CREATE INDEX ON spots USING xtree (geom);
	ANALYZE zones, spots;
	CREATE VIEW inside AS
	SELECT z.id AS zone, s.id AS spot FROM zones z JOIN spots s ON ST_Contains(z.geom, s.geom);
	CREATE FUNCTION by_join(query text) RETURNS boolean LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN plan ~ 'XtreeJoin';
	END
	$$;
}

teardown
{
	DROP VIEW inside;
	DROP TABLE zones, spots;
	DROP FUNCTION by_join;
}

session west
setup { SET jit = off; SET enable_nestloop = off; SET xtree.join_way = auto; BEGIN ISOLATION LEVEL SERIALIZABLE; }
step west_plan { SELECT by_join('SELECT count(*) FROM inside WHERE zone % 2 = 1'); }
step west_probe { SET xtree.join_way = probe; }
step west_keep_outer { SET xtree.join_way = keep_outer; }
step west_read { SELECT count(*) FROM inside WHERE zone % 2 = 1; }
step west_spot { INSERT INTO spots VALUES (0, 'POINT(205 5)'); }
step west_zone { INSERT INTO zones VALUES (4, ST_MakeEnvelope(0, 40, 9, 60)); }
step west_commit { COMMIT; }

session east
setup { SET jit = off; SET enable_nestloop = off; SET xtree.join_way = auto; BEGIN ISOLATION LEVEL SERIALIZABLE; }
step east_plan { SELECT by_join('SELECT count(*) FROM inside WHERE zone % 2 = 0'); }
step east_probe { SET xtree.join_way = probe; }
step east_keep_inner { SET xtree.join_way = keep_inner; }
step east_read { SELECT count(*) FROM inside WHERE zone % 2 = 0; }
step east_spot { INSERT INTO spots VALUES (0, 'POINT(105 5)'); }
step east_zone { INSERT INTO zones VALUES (3, ST_MakeEnvelope(20, 40, 29, 60)); }
step east_commit { COMMIT; }

permutation west_plan east_plan west_read east_read west_spot east_spot west_commit east_commit
permutation west_read east_read west_zone east_zone west_commit east_commit
permutation west_spot east_zone west_read east_read west_commit east_commit

# Each way reads other pages, and locks what it has read.
permutation west_probe east_probe west_read east_read west_spot east_spot west_commit east_commit
permutation west_probe east_probe west_read east_read west_zone east_zone west_commit east_commit
permutation west_keep_outer east_keep_inner west_read east_read west_spot east_spot west_commit east_commit
permutation west_keep_outer east_keep_inner west_read east_read west_zone east_zone west_commit east_commit

# One conflict alone is no anomaly, and the reader keeps its snapshot.
permutation west_read east_spot east_zone east_commit west_read west_commit
