-- Cursors over xtree's join and its test: in steps, backwards, held, and to update through.
CREATE SCHEMA join_cursors;
SET search_path = join_cursors, public;
SET client_min_messages = warning;
SET jit = off;
CALL create_map();
\set pairs 'SELECT (z.id, s.id)::text FROM spots AS s LEFT JOIN zones AS z ON ST_Covers(z.geom, s.geom)'
\set scan 'SELECT id::text FROM spots WHERE ST_Within(geom, disc(9, 9, 6, 900))'

CREATE PROCEDURE open_cursor(name text, options text, query text, way way,
	join_way text DEFAULT 'auto') LANGUAGE plpgsql
SET xtree.enable_outlines = on SET xtree.enable_join = on SET xtree.join_way = auto
SET enable_nestloop = on AS $$
DECLARE
	statement text := format('DECLARE %s %s FOR %s', name, options, query);
BEGIN
	CALL check_way(statement, way, join_way);
	CALL go(way, join_way);
	EXECUTE statement;
END
$$;
CREATE FUNCTION fetched(direction text, name text DEFAULT 'c') RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	value text;
	result text[] := '{}';
BEGIN
	FOR value IN EXECUTE format('FETCH %s FROM %s', direction, name) LOOP
		result := result || value;
	END LOOP;
	RETURN result;
END
$$;
CREATE FUNCTION is_answer(rows text[], query text) RETURNS boolean
RETURN ARRAY(SELECT ROW(r)::text FROM unnest(rows) AS r ORDER BY 1) = rows_of(query, 'off');

-- A cursor that scrolls gives each row at the same place, from whichever side it comes.
CREATE FUNCTION scrolls(query text, way way, join_way text, OUT complete boolean, OUT backwards boolean,
	OUT jumps boolean, OUT again boolean) LANGUAGE plpgsql AS $$
DECLARE
	rows text[];
BEGIN
	CALL open_cursor('c', 'SCROLL CURSOR', query, way, join_way);
	rows := fetched('7');
	jumps := fetched('BACKWARD 2') = ARRAY[rows[6], rows[5]];
	rows := rows[:5] || fetched('ALL');
	complete := is_answer(rows, query);
	backwards := fetched('BACKWARD ALL') =
		ARRAY(SELECT r FROM unnest(rows) WITH ORDINALITY AS u(r, n) ORDER BY n DESC);
	jumps := jumps AND fetched('ABSOLUTE 50') || fetched('ABSOLUTE 3') || fetched('LAST') =
		ARRAY[rows[50], rows[3], rows[cardinality(rows)]];
	PERFORM fetched('ABSOLUTE 0');
	again := fetched('ALL') = rows;
	EXECUTE 'CLOSE c';
END
$$;
SELECT way, join_way, s.* FROM (VALUES (:'pairs', 'join'::way), (:'pairs', 'test'), (:'scan', 'test'))
	AS v(query, way), unnest(join_ways(way)) AS join_way, scrolls(query, way, join_way) AS s;

CREATE VIEW cursors AS
SELECT way || '_' || join_way AS name, way, join_way
FROM unnest('{test, join}'::way[]) AS way, unnest(join_ways(way)) AS join_way;
CREATE PROCEDURE open_cursors(options text, query text) LANGUAGE plpgsql AS $$
DECLARE
	c cursors;
BEGIN
	FOR c IN TABLE cursors LOOP
		CALL open_cursor(c.name, options, query, c.way, c.join_way);
	END LOOP;
END
$$;
CREATE FUNCTION all_rows(begun json, name text) RETURNS text[]
RETURN ARRAY(SELECT json_array_elements_text(begun -> name)) || fetched('ALL', name);

-- Cursors in turns, across a savepoint's rollback and changes that they must not see.
BEGIN;
CREATE TABLE before AS SELECT rows_of(:'pairs', 'off') AS rows;
CALL open_cursors('NO SCROLL CURSOR', :'pairs');
SAVEPOINT started;
SELECT json_object_agg(name, fetched('100', name)) AS begun FROM cursors \gset
ROLLBACK TO started;
UPDATE zones SET geom = ST_Translate(geom, 3, 3);
DELETE FROM spots WHERE kind = 1;
SELECT agree(:'pairs');
SELECT name, ARRAY(SELECT ROW(r)::text FROM unnest(seen) AS r ORDER BY 1) = rows AS unchanged
FROM before, cursors, all_rows(:'begun', name) AS seen;
ROLLBACK;

BEGIN;
CALL open_cursors('CURSOR WITH HOLD', :'pairs');
SELECT json_object_agg(name, fetched('100', name)) AS begun FROM cursors \gset
COMMIT;
SELECT name, is_answer(seen, :'pairs') FROM cursors, all_rows(:'begun', name) AS seen;
CLOSE ALL;

-- WHERE CURRENT OF changes the spot that was fetched last, or fails as it does without xtree.
CREATE FUNCTION updates(query text, way way, join_way text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	spot text[];
	changed text;
	count integer := 0;
BEGIN
	CALL open_cursor('c', 'CURSOR', query, way, join_way);
	LOOP
		spot := fetched('NEXT');
		IF spot = '{}' THEN
			RAISE '% rows', count;
		END IF;
		EXECUTE 'UPDATE spots SET kind = -1 WHERE CURRENT OF c RETURNING id' INTO changed;
		IF changed IS DISTINCT FROM spot[1] THEN
			RAISE 'fetched % and changed %', spot, changed;
		END IF;
		count := count + 1;
	END LOOP;
EXCEPTION WHEN OTHERS THEN
	RETURN SQLERRM;
END
$$;
\set joined 'SELECT s.id FROM spots AS s JOIN zones AS z ON ST_Covers(z.geom, s.geom) AND z.id IN (1, 3)'
SELECT name, way, ARRAY(SELECT DISTINCT updates(query, way, unnest(join_ways(way)))) AS outcomes
FROM (VALUES
	('scan', :'scan', '{off, test}'::way[]),
	('locked scan', :'scan' || ' FOR UPDATE', '{off, test}'),
	('join', :'joined', '{off, test, join}'),
	('locked join', :'joined' || ' FOR UPDATE OF s', '{off, test, join}')) AS v(name, query, ways),
	unnest(ways) AS way;

DROP SCHEMA join_cursors CASCADE;
