# CREATE INDEX CONCURRENTLY and REINDEX CONCURRENTLY miss no row that is written
# in any of their phases.

setup
{
	CREATE TABLE places (id integer GENERATED ALWAYS AS IDENTITY, geom geometry)
		WITH (autovacuum_enabled = off);
	INSERT INTO places (geom) SELECT ST_Point(i, i) FROM generate_series(1, 1000) i;
	CREATE PROCEDURE write(share integer) LANGUAGE sql AS $$
		INSERT INTO places (geom) SELECT ST_Point(i, share) FROM generate_series(1, 100) i;
		UPDATE places SET geom = ST_Translate(geom, 1, 1) WHERE id <= 1000 AND id % 10 = share;
		DELETE FROM places WHERE id <= 1000 AND id % 100 = share;
	$$;
}

teardown
{
	DROP PROCEDURE write;
	DROP TABLE places;
}

session builder
step create { CREATE INDEX CONCURRENTLY places_xtree ON places USING xtree (geom); }
step grow { INSERT INTO places (geom) SELECT ST_Point(i % 2000, 7) FROM generate_series(1, 4000) i; }
step reindex { REINDEX INDEX CONCURRENTLY places_xtree; }
step check
{
	SET LOCAL enable_seqscan = off;
	SET LOCAL enable_bitmapscan = off;
	SET LOCAL jit = off;
	EXPLAIN (COSTS OFF) SELECT id FROM places WHERE geom && 'LINESTRING(0 0, 2000 2000)';
	SELECT count(id) AS by_index, count(DISTINCT id) AS different,
		(SELECT count(id) FROM places) AS in_table
	FROM places WHERE geom && 'LINESTRING(0 0, 2000 2000)';
	SELECT xtree_check('places_xtree', true);
}

# The build waits for this one before it reads the table,
session early
step early_write { BEGIN; CALL write(1); }
step early_commit { COMMIT; }

# and for this one, which does not know the index as ready, before it validates.
session middle
step middle_write { BEGIN; CALL write(2); }
step middle_commit { COMMIT; }

session late
step phase
{
	DO $$ BEGIN
		WHILE NOT EXISTS (SELECT FROM pg_stat_progress_create_index
			WHERE phase = 'waiting for writers before validation')
		LOOP
			PERFORM pg_sleep(0.01), pg_stat_clear_snapshot();
		END LOOP;
	END $$;
}
step late_write { CALL write(3); }

# The index stays in its journal; after "grow" it has a store.
permutation early_write create middle_write early_commit phase late_write middle_commit check
permutation create early_write reindex middle_write early_commit phase late_write middle_commit check
permutation grow early_write create middle_write early_commit phase late_write middle_commit check
permutation grow create early_write reindex middle_write early_commit phase late_write middle_commit check
