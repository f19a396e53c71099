# A statement that waits for a row tests its new version: a spot that has moved,
# or a zone that has shrunk.  Each case runs with xtree's test and join, and then
# without, which must look the same.  So must each way of the join.

setup
{
	CREATE TABLE zones (id integer, geom geometry);
	INSERT INTO zones
	SELECT i, ST_Segmentize(ST_MakeEnvelope(i * 100, 0, i * 100 + 10, 10), 0.01 + i % 2)
	FROM generate_series(1, 2) i;
	CREATE TABLE spots (id integer, zone integer, geom geometry);
	INSERT INTO spots VALUES (1, NULL, 'POINT(102 2)'), (2, NULL, 'POINT(202 2)'),
		(3, NULL, 'POINT(208 8)'), (4, NULL, 'POINT(209 1)'), (5, NULL, 'POINT(500 5)');
	CREATE INDEX ON zones USING xtree (geom);
	CREATE INDEX ON spots USING xtree (geom);
	ANALYZE zones, spots;
	CREATE FUNCTION way(statement text) RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) EXECUTE ' || statement INTO plan;
		RETURN CASE WHEN plan ~ 'XtreeJoin' THEN 'join' WHEN plan ~ 'xtree_call' THEN 'test' END;
	END
	$$;
}

teardown
{
	DROP TABLE zones, spots;
	DROP FUNCTION way;
}

session reader
setup
{
	SET jit = off;
	SET enable_nestloop = off;
	SET xtree.enable_outlines = on;
	SET xtree.enable_join = on;
	SET xtree.join_way = auto;
	PREPARE lock_both AS WITH locked AS (
		SELECT s.id AS spot, z.id AS zone FROM spots s JOIN zones z ON ST_Contains(z.geom, s.geom)
		FOR UPDATE) SELECT * FROM locked ORDER BY 1;
	PREPARE lock_spots AS WITH locked AS (
		SELECT s.id AS spot, z.id AS zone FROM spots s LEFT JOIN zones z ON ST_Contains(z.geom, s.geom)
		FOR UPDATE OF s) SELECT * FROM locked ORDER BY 1;
	PREPARE lock_scan AS WITH locked AS (
		SELECT id FROM zones WHERE ST_Contains(geom, 'POINT(208 8)'::geometry) FOR UPDATE) TABLE locked;
	PREPARE assign AS WITH changed AS (
		UPDATE spots s SET zone = z.id FROM zones z WHERE ST_Contains(z.geom, s.geom)
		RETURNING s.id, s.zone) SELECT * FROM changed ORDER BY 1;
	PREPARE remove AS WITH removed AS (
		DELETE FROM spots s WHERE EXISTS (SELECT FROM zones z WHERE ST_Contains(z.geom, s.geom))
		RETURNING id) SELECT * FROM removed ORDER BY 1;
}
step off { SET xtree.enable_outlines = off; SET xtree.enable_join = off; }
step keep_outer { SET xtree.join_way = keep_outer; }
step keep_inner { SET xtree.join_way = keep_inner; }
step no_index { DROP INDEX zones_geom_idx, spots_geom_idx; }
step plans { SELECT name, way(name) FROM pg_prepared_statements WHERE from_sql ORDER BY 1; }
step lock_both { EXECUTE lock_both; }
step lock_spots { EXECUTE lock_spots; }
step lock_scan { EXECUTE lock_scan; }
step assign { EXECUTE assign; }
step remove { EXECUTE remove; }
teardown { DEALLOCATE lock_both; DEALLOCATE lock_spots; DEALLOCATE lock_scan; DEALLOCATE assign; DEALLOCATE remove; }

session writer
setup { BEGIN; }
# Spot 1 goes to the other zone, 2 stays in its own, 3 leaves all zones, and 4 is deleted.
step move
{
	UPDATE spots SET geom = ST_Translate(geom, CASE id WHEN 1 THEN 100 ELSE 3 END, 0) WHERE id <= 3;
	DELETE FROM spots WHERE id = 4;
}
# Zone 2 keeps its box, but loses spot 3.
step shrink { UPDATE zones SET geom = ST_Segmentize('POLYGON((200 0, 210 0, 210 1, 200 10, 200 0))'::geometry, 0.01) WHERE id = 2; }
step commit { COMMIT; }

permutation plans move lock_both commit
permutation off plans move lock_both commit
permutation shrink lock_both commit
permutation off shrink lock_both commit
permutation move lock_spots commit
permutation off move lock_spots commit
permutation shrink lock_scan commit
permutation off shrink lock_scan commit
permutation move assign commit
permutation off move assign commit
permutation move remove commit
permutation off move remove commit

permutation keep_outer move lock_both commit
permutation keep_inner move lock_both commit
permutation keep_outer shrink lock_both commit
permutation keep_inner shrink lock_both commit
permutation keep_outer move lock_spots commit
permutation keep_inner move lock_spots commit
permutation keep_outer move assign commit
permutation keep_inner move assign commit
permutation keep_outer move remove commit
permutation keep_inner move remove commit

# With no index to probe, the new version meets the other side's row in a loop.
permutation no_index plans move lock_spots commit
permutation no_index keep_outer move assign commit
permutation no_index keep_inner shrink lock_both commit
