-- DDL can run queries on a table while its index awaits or is in its build. They get
-- the table's rows, even with settings that favour the index.

CREATE TABLE unbuilt (id int, geom geometry(Point, 4326));
INSERT INTO unbuilt SELECT i, ST_Point(i, i, 4326) FROM generate_series(1, 50) AS i;
CREATE INDEX unbuilt_geom ON unbuilt USING xtree (geom);
CREATE INDEX unbuilt_part ON unbuilt USING xtree (geom) WHERE id > 0;

-- Planned anew at each call.
CREATE FUNCTION count_unbuilt() RETURNS int LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET jit = off AS $$
DECLARE
	result int;
BEGIN
	EXECUTE 'SELECT count(*) FROM public.unbuilt WHERE geom IS NOT NULL' INTO result;
	RETURN result;
END
$$;

-- From the expression of a rewrite, and from an event trigger before it.
ALTER TABLE unbuilt ALTER geom TYPE geometry(Point, 4326) USING ST_Translate(geom, count_unbuilt(), 0);
SELECT min(ST_X(geom)) FROM unbuilt;
CREATE FUNCTION report_unbuilt() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
	RAISE NOTICE '% rows, returnable: %', count_unbuilt(),
		pg_index_column_has_property('unbuilt_geom', 1, 'returnable');
END
$$;
CREATE EVENT TRIGGER report_unbuilt ON table_rewrite EXECUTE FUNCTION report_unbuilt();
ALTER TABLE unbuilt ALTER geom TYPE geometry(Point, 3857) USING ST_SetSRID(geom, 3857);
DROP EVENT TRIGGER report_unbuilt;
SELECT compare_covered('SELECT geom FROM unbuilt WHERE geom IS NOT NULL');

-- From an expression of the very index that is being built.
DROP INDEX unbuilt_geom, unbuilt_part;
CREATE FUNCTION sees_all(id int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF public.count_unbuilt() <> 50 THEN
		RAISE 'the query found % rows', public.count_unbuilt();
	END IF;
	RETURN true;
END
$$;
CREATE INDEX unbuilt_geom ON unbuilt USING xtree (geom, (sees_all(id)::int));
REINDEX INDEX CONCURRENTLY unbuilt_geom;

-- The server itself refuses this for an index of any kind.
\set VERBOSITY terse
REINDEX INDEX unbuilt_geom;
CLUSTER unbuilt USING unbuilt_geom;
\set VERBOSITY default

-- Once it is built, the same transaction plans with it.
BEGIN;
DROP INDEX unbuilt_geom;
CREATE INDEX unbuilt_geom ON unbuilt USING xtree (geom, (sees_all(id)::int));
SELECT compare('SELECT id FROM unbuilt WHERE geom IS NOT NULL');
TRUNCATE unbuilt;
TRUNCATE unbuilt;
SELECT compare('SELECT id FROM unbuilt WHERE geom IS NOT NULL');
ROLLBACK;

DROP TABLE unbuilt;
DROP FUNCTION count_unbuilt, report_unbuilt, sees_all;
