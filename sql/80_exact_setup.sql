-- What the tests of xtree's exact tests and of its join share. The oracle is the same
-- query with both settings off: agree() runs a query so and then in each way given, and
-- raises an error unless the plan is the one meant and the rows are the same.

-- off: PostGIS alone. test: xtree's test in an ordinary plan. join: xtree's join.
-- either and free have the settings of join. But either is content with the test, and free
-- with any plan, for a query that xtree may leave alone.
CREATE TYPE way AS ENUM ('off', 'test', 'join', 'either', 'free');

-- The values of xtree.join_way in which a way is tried.
CREATE FUNCTION join_ways(way way DEFAULT 'join') RETURNS text[]
RETURN CASE WHEN way >= 'join' THEN '{auto, probe, keep_outer, keep_inner}'::text[] ELSE '{auto}' END;

-- The settings last until the transaction ends, or a function that has SET clauses for them.
-- They force the join, whatever it costs: it is the only plan with nothing that is turned off.
CREATE PROCEDURE go(way way, join_way text DEFAULT 'auto') LANGUAGE sql AS $$
	SELECT set_config('xtree.enable_outlines', (way <> 'off')::text, true),
		set_config('xtree.enable_join', (way >= 'join')::text, true),
		set_config('xtree.join_way', join_way, true),
		set_config('enable_nestloop', (way < 'join')::text, true);
	SELECT set_config('enable_seqscan', 'on', true) WHERE way >= 'join'
$$;

CREATE FUNCTION plan_of(query text, way way, options text DEFAULT 'VERBOSE',
	join_way text DEFAULT 'auto') RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	CALL go(way, join_way);
	EXECUTE format('EXPLAIN (%s, FORMAT JSON) %s', options, query) INTO plan;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN plan;
END
$$;

CREATE FUNCTION joins_in(plan jsonb) RETURNS SETOF jsonb LANGUAGE sql AS $$
	SELECT jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "XtreeJoin")')
$$;

-- The most that xtree does in a plan: off, test or join.
CREATE FUNCTION way_of(plan jsonb) RETURNS way RETURN CASE
	WHEN EXISTS (SELECT FROM joins_in(plan)) THEN 'join'::way
	WHEN plan::text ~ 'xtree_[a-z]+\(''[^'']+''::regprocedure' THEN 'test'
	ELSE 'off' END;

CREATE PROCEDURE check_way(query text, way way, join_way text DEFAULT 'auto') LANGUAGE plpgsql AS $$
DECLARE
	found way := way_of(plan_of(query, way, 'VERBOSE', join_way));
BEGIN
	IF found <> way AND way <> 'free' AND (way <> 'either' OR found = 'off') THEN
		RAISE 'plan is of the way % instead of %', found, way USING DETAIL = query;
	END IF;
END
$$;

-- The sorted rows of a query. Whatever the query writes is rolled back.
CREATE FUNCTION rows_of(query text, way way, join_way text DEFAULT 'auto') RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
	wrapped text := format(
		'WITH r AS MATERIALIZED (%s) SELECT ARRAY(SELECT r::text FROM r)', query);
	result text[];
BEGIN
	CALL check_way(wrapped, way, join_way);
	CALL go(way, join_way);
	EXECUTE wrapped INTO result;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN ARRAY(SELECT unnest(result) ORDER BY 1);
END
$$;

CREATE PROCEDURE check_rows(actual text[], expected text[], way way, query text,
	join_way text DEFAULT 'auto') LANGUAGE plpgsql AS $$
BEGIN
	IF actual IS DISTINCT FROM expected THEN
		RAISE 'the way % gives other rows', way USING DETAIL = format(
			E'%s\nxtree.join_way: %s\nmissing: %s\nextra: %s', query, join_way,
			surplus(expected, actual), surplus(actual, expected));
	END IF;
END
$$;

-- Returns the number of rows.
CREATE FUNCTION agree(query text, ways way[] DEFAULT '{test, join}') RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	expected text[] := rows_of(query, 'off');
	way way;
	join_way text;
BEGIN
	FOR way, join_way IN SELECT w, unnest(join_ways(w)) FROM unnest(ways) AS w LOOP
		CALL check_rows(rows_of(query, way, join_way), expected, way, query, join_way);
	END LOOP;
	RETURN cardinality(expected);
END
$$;

-- As agree(), for the generic plan of a query with parameters. One plan serves each list of
-- arguments in turn. Returns the number of rows for each list.
CREATE FUNCTION agree_prepared(types text, query text, lists text[],
	ways way[] DEFAULT '{test, join}') RETURNS integer[] LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan
SET xtree.enable_outlines = on SET xtree.enable_join = on SET xtree.join_way = auto
SET enable_nestloop = on AS $$
DECLARE
	way way;
	join_way text;
	result text[];
	expected text[] := '{}';
BEGIN
	FOR way, join_way IN SELECT w, unnest(join_ways(w)) FROM unnest('off'::way || ways) AS w LOOP
		CALL go(way, join_way);
		EXECUTE format('PREPARE generic (%s) AS SELECT ARRAY(SELECT r::text FROM (%s) AS r ORDER BY 1)',
			types, query);
		CALL check_way(format('EXECUTE generic (%s)', lists[1]), way, join_way);
		FOR i IN 1 .. cardinality(lists) LOOP
			EXECUTE format('EXECUTE generic (%s)', lists[i]) INTO result;
			IF way = 'off' THEN
				expected[i] := result::text;
			END IF;
			CALL check_rows(result, expected[i]::text[], way, query || ' with ' || lists[i], join_way);
		END LOOP;
		DEALLOCATE generic;
	END LOOP;
	RETURN ARRAY(SELECT cardinality(unnest(expected)::text[]));
END
$$;

-- Whether a query fails with a message that matches; else what happened.
CREATE FUNCTION outcome(query text, pattern text, way way, join_way text DEFAULT 'auto')
RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format('%s rows', cardinality(rows_of(query, way, join_way)));
EXCEPTION WHEN OTHERS THEN
	RETURN CASE WHEN SQLERRM ~ pattern THEN 'fails' ELSE SQLERRM END;
END
$$;

-- The outcome in each way. If those of a join differ, all are listed.
CREATE FUNCTION fails(query text, pattern text, ways way[] DEFAULT '{test, join}') RETURNS text[]
RETURN ARRAY(
	SELECT (SELECT string_agg(DISTINCT outcome(query, pattern, way, join_way), ' or ')
		FROM unnest(join_ways(way)) AS join_way)
	FROM unnest('off'::way || ways) AS way);

-- What EXPLAIN ANALYZE counts.
CREATE FUNCTION counters(query text, way way, join_way text DEFAULT 'auto',
	OUT candidates bigint, OUT decided bigint, OUT asked bigint) LANGUAGE sql AS $$
	SELECT sum((node -> 'Candidates')::bigint), sum((node -> 'Decided by xtree')::bigint),
		sum((node -> 'Asked of PostGIS')::bigint)
	FROM jsonb_path_query(plan_of(query, way, 'ANALYZE, VERBOSE', join_way),
		'strict $.** ? (exists (@.Candidates))') AS node
$$;

-- What each of a query's joins has done in the leader.
CREATE FUNCTION course_of(query text, join_way text DEFAULT 'auto', OUT ways text, OUT probes bigint,
	OUT kept bigint, OUT spilled boolean) RETURNS SETOF record LANGUAGE sql AS $$
	SELECT node ->> 'Way', (node -> 'Probes')::bigint, (node -> 'Rows Kept')::bigint,
		(node -> 'Spilled')::bigint > 0
	FROM joins_in(plan_of(query, 'join', 'ANALYZE', join_way)) AS node
$$;

-- A regular polygon. On a coarse grid its bytes compress well.
CREATE FUNCTION disc(x float8, y float8, radius float8, vertices integer,
	grid float8 DEFAULT 2 ^ -30) RETURNS geometry IMMUTABLE PARALLEL SAFE
RETURN (
	SELECT ST_MakePolygon(ST_MakeLine(ST_Point(x + round(radius * cosd(angle) / grid) * grid,
		y + round(radius * sind(angle) / grid) * grid) ORDER BY i))
	FROM generate_series(0, vertices) AS i, LATERAL (SELECT 360.0 * i / vertices) AS a(angle));

CREATE FUNCTION storage_of(size integer, compression text) RETURNS text RETURN CASE
	WHEN size > current_setting('block_size')::integer THEN 'out of line'
	WHEN compression IS NOT NULL THEN 'compressed'
	ELSE 'inline' END;

-- Make two indexed tables in the current schema, each with a NULL and an empty value.
-- Zones are discs of all three kinds of storage that overlap and leave gaps; the last
-- column of them is beyond all spots. Spots are a lattice, and some are vertices of zones.
CREATE PROCEDURE create_map() LANGUAGE plpgsql AS $$
BEGIN
	CREATE TABLE zones (id integer PRIMARY KEY, kind integer, geom geometry)
		WITH (autovacuum_enabled = off);
	INSERT INTO zones
	SELECT i + 1, i % 4, disc(i % 5 * 10 + 5 + i % 5 / 4 * 20, i / 5 * 10 + 5, 6,
		(ARRAY[8, 600, 1200])[i % 3 + 1], CASE i % 3 WHEN 1 THEN 2 ^ -6 ELSE 2 ^ -40 END)
	FROM generate_series(0, 19) AS i;
	INSERT INTO zones VALUES (21, 0, NULL), (22, 1, 'POLYGON EMPTY');
	CREATE TABLE spots (id integer PRIMARY KEY, kind integer, geom geometry(Point))
		WITH (autovacuum_enabled = off);
	INSERT INTO spots
	SELECT i + 1, i % 3, ST_Point(i * 7 % 1600 % 40, i * 7 % 1600 / 40)
	FROM generate_series(0, 1599) AS i;
	INSERT INTO spots VALUES (1601, 0, NULL), (1602, 1, 'POINT EMPTY');
	CREATE INDEX zones_xtree ON zones USING xtree (geom);
	CREATE INDEX spots_xtree ON spots USING xtree (geom);
	ANALYZE zones, spots;
END
$$;
