# A SERIALIZABLE scan locks what it searched for, and no more.  The reader always
# writes what the writer has read, so one of them fails if, and only if, the index
# notices that the writer's row concerns the reader.

setup
{
	CREATE TABLE flags (n integer);
	CREATE TABLE spots (id integer, geom geometry(Point), kind integer)
		WITH (autovacuum_enabled = off, parallel_workers = 2);
	INSERT INTO spots SELECT i, ST_Point(i % 100 * 10, i / 100 * 10), i % 3
		FROM generate_series(0, 9999) i;
	CREATE INDEX spots_xtree ON spots USING xtree (geom, kind);
	CREATE TABLE zones AS SELECT ST_MakeEnvelope(i, i, i + 4, i + 4) AS geom
		FROM generate_series(1, 900, 10) i;
	CREATE FUNCTION scans(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
	DECLARE
		line text;
	BEGIN
		FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
			IF line ~ 'Scan.* on spots|Custom Scan' THEN
				RETURN NEXT regexp_replace(line, '^[ >-]*', '');
			END IF;
		END LOOP;
	END $$;
}
setup { VACUUM ANALYZE spots, zones; }

teardown { DROP TABLE flags, spots, zones; DROP FUNCTION scans; }

session reader
setup
{
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET jit = off;
	SET max_parallel_workers_per_gather = 0;
	DEALLOCATE ALL;
	PREPARE covered AS SELECT count(*) FROM spots WHERE geom && 'LINESTRING(1 1, 9 9)';
	PREPARE joined AS SELECT count(*) FROM zones z JOIN spots s ON ST_Intersects(z.geom, s.geom);
}
step window { SELECT id FROM spots WHERE geom && 'LINESTRING(1 1, 9 9)' AND kind = 1; }
step nulls { SELECT id FROM spots WHERE geom IS NULL; }
step covered { SELECT scans('EXECUTE covered'); EXECUTE covered; }

# The rows lie on so few pages that the locks on those never become one on the table.
step in_parallel
{
	SET LOCAL max_parallel_workers_per_gather = 2;
	SET LOCAL parallel_leader_participation = off;
	SET LOCAL parallel_setup_cost = 0;
	SET LOCAL parallel_tuple_cost = 0;
	SET LOCAL min_parallel_index_scan_size = 0;
	PREPARE shared AS SELECT count(*) FROM spots WHERE geom && 'LINESTRING(1 1, 999 25)';
	SELECT scans('EXECUTE shared');
	EXECUTE shared;
}
step probing { SET LOCAL xtree.join_way = probe; }
step streaming { SET LOCAL xtree.join_way = keep_outer; }
step joined
{
	SET LOCAL enable_seqscan = on;
	SET LOCAL enable_nestloop = off;
	SELECT scans('EXECUTE joined');
	EXECUTE joined;
}
step nearest { SELECT id FROM spots ORDER BY geom <-> 'POINT(1 2)' LIMIT 3; }
step open_nearest
{
	DECLARE c CURSOR FOR SELECT id FROM spots ORDER BY geom <-> 'POINT(0 0.5)' LIMIT 3;
	FETCH c;
}
step open_probes
{
	DECLARE c CURSOR FOR
		SELECT (SELECT count(*) FROM spots WHERE geom && probe)
		FROM (VALUES ('LINESTRING(985 985, 995 995)'::geometry), ('LINESTRING(1 1, 9 9)')) p (probe);
	FETCH c;
}
step fetch_rest { FETCH ALL FROM c; }
step many_probes
{
	SELECT sum((SELECT count(*) FROM spots WHERE geom && ST_Point(i, 2000)))
	FROM generate_series(1, 500) i;
	SELECT locktype FROM pg_locks
	WHERE mode = 'SIReadLock' AND relation = 'spots_xtree'::regclass;
}
step reader_done { INSERT INTO flags VALUES (1); COMMIT; }

session writer
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT FROM flags; }
step near { INSERT INTO spots VALUES (-1, 'POINT(4 4)', 1); }
step far { INSERT INTO spots VALUES (-1, 'POINT(504 504)', 1); }
step other_kind { INSERT INTO spots VALUES (-1, 'POINT(4 4)', 2); }
step near_without_kind { INSERT INTO spots VALUES (-1, 'POINT(4 4)', NULL); }
step far_without_kind { INSERT INTO spots VALUES (-1, 'POINT(504 504)', NULL); }
step nowhere { INSERT INTO spots VALUES (-1, NULL, 1); }
step writer_done { COMMIT; }

session keeper
step merge { SELECT xtree_flush('spots_xtree'); }

# The writer fails in each of these.
permutation window near reader_done writer_done
permutation nulls nowhere reader_done writer_done
permutation covered near_without_kind reader_done writer_done
permutation in_parallel near reader_done writer_done
permutation near in_parallel reader_done writer_done
permutation probing joined near reader_done writer_done
permutation streaming joined near reader_done writer_done
permutation nearest near reader_done writer_done
permutation many_probes near reader_done writer_done

# So it does if its row comes after the reader's pin and before the lock that covers it.
permutation open_nearest near fetch_rest reader_done writer_done
permutation open_nearest near merge fetch_rest reader_done writer_done
permutation open_probes near fetch_rest reader_done writer_done
permutation open_probes near merge fetch_rest reader_done writer_done

# Both commit in each of these.
permutation window far other_kind near_without_kind nowhere reader_done writer_done
permutation nulls near reader_done writer_done
permutation covered far far_without_kind nowhere reader_done writer_done
permutation in_parallel far reader_done writer_done
permutation nearest far far_without_kind nowhere reader_done writer_done
permutation open_nearest far merge fetch_rest reader_done writer_done
permutation open_probes far fetch_rest reader_done writer_done
