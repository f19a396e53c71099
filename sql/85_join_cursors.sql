-- Cursors over xtree's join and its test: in steps, backwards, held, and to update through.
CREATE SCHEMA join_cursors;
SET search_path = join_cursors, public;
SET client_min_messages = warning;
SET jit = off;
CALL create_map();
\set pairs 'SELECT (z.id, s.id)::text FROM spots AS s LEFT JOIN zones AS z ON ST_Covers(z.geom, s.geom)'
\set scan 'SELECT id::text FROM spots WHERE ST_Within(geom, disc(9, 9, 6, 900))'

CREATE PROCEDURE open_cursor(name text, options text, query text, way way) LANGUAGE plpgsql
SET xtree.enable_outlines = on SET xtree.enable_join = on SET enable_nestloop = on AS $$
DECLARE
	statement text := format('DECLARE %s %s FOR %s', name, options, query);
BEGIN
	CALL check_way(statement, way);
	CALL go(way);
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
CREATE FUNCTION scrolls(query text, way way, OUT complete boolean, OUT backwards boolean,
	OUT jumps boolean, OUT again boolean) LANGUAGE plpgsql AS $$
DECLARE
	rows text[];
BEGIN
	CALL open_cursor('c', 'SCROLL CURSOR', query, way);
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
SELECT way, s.* FROM (VALUES (:'pairs', 'join'::way), (:'pairs', 'test'), (:'scan', 'test'))
	AS v(query, way), scrolls(query, way) AS s;

-- Two cursors in turns, across a savepoint's rollback and changes that they must not see.
BEGIN;
CREATE TABLE before AS SELECT rows_of(:'pairs', 'off') AS rows;
CALL open_cursor('c', 'NO SCROLL CURSOR', :'pairs', 'join');
CALL open_cursor('d', 'NO SCROLL CURSOR', :'pairs', 'test');
SAVEPOINT started;
SELECT fetched('100') AS c, fetched('100', 'd') AS d \gset
ROLLBACK TO started;
UPDATE zones SET geom = ST_Translate(geom, 3, 3);
DELETE FROM spots WHERE kind = 1;
SELECT agree(:'pairs');
SELECT ARRAY(SELECT ROW(r)::text FROM unnest(seen) AS r ORDER BY 1) = rows AS unchanged
FROM before, (VALUES (:'c'::text[] || fetched('ALL')), (:'d'::text[] || fetched('ALL', 'd'))) AS v(seen);
ROLLBACK;

BEGIN;
CALL open_cursor('c', 'CURSOR WITH HOLD', :'pairs', 'join');
SELECT fetched('100') AS c \gset
COMMIT;
SELECT is_answer(:'c'::text[] || fetched('ALL'), :'pairs');
CLOSE c;

-- WHERE CURRENT OF changes the spot that was fetched last, or fails as it does without xtree.
CREATE FUNCTION updates(query text, way way) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	spot text[];
	changed text;
	count integer := 0;
BEGIN
	CALL open_cursor('c', 'CURSOR', query, way);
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
SELECT name, way, updates(query, way) FROM (VALUES
	('scan', :'scan', '{off, test}'::way[]),
	('locked scan', :'scan' || ' FOR UPDATE', '{off, test}'),
	('join', :'joined', '{off, test, join}'),
	('locked join', :'joined' || ' FOR UPDATE OF s', '{off, test, either}')) AS v(name, query, ways),
	unnest(ways) AS way;

DROP SCHEMA join_cursors CASCADE;
