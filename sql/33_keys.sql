-- bool, uuid, text, enums and numeric: each comparison at the edges of each type, what
-- a search leaves out, and keys and constraints that pair them with a geometry.
CREATE SCHEMA keys;
SET search_path = keys, public;

CREATE PROCEDURE create_both(type text, source text, pseudo_type text DEFAULT NULL)
LANGUAGE plpgsql AS $$
BEGIN
	CALL create_probes(type, source, pseudo_type);
	CALL create_subject('of_' || type, type, 'SELECT v FROM probe_' || coalesce(pseudo_type, type));
END
$$;

CALL create_both('bool', 'VALUES (false), (true)');
SELECT * FROM compare_operators('of_bool_index');
SELECT condition, compare_covered('SELECT v FROM of_bool WHERE ' || condition)
FROM (VALUES ('v'), ('NOT v'), ('v = true'), ('v <> true'), ('v IS FALSE')) AS c(condition);

CALL create_both('uuid', $$
	SELECT (a || b)::uuid
	FROM (SELECT '{0000000000000000, 0000000000000001, 0100000000000000, 7fffffffffffffff,
		8000000000000000, ffffffffffffffff}'::text[]) AS h(halves), unnest(halves) AS a, unnest(halves) AS b$$);
SELECT * FROM compare_operators('of_uuid_index');

-- Around eight bytes; compressed; and out of line.
CALL create_both('text', $$
	SELECT unnest(ARRAY['', ' ', E'\x01', 'A', 'a', 'a ', 'abcdefg', E'abcdefg\x01', 'abcdefgh', 'abcdefgha',
		'abcdefghb', 'abcdefh', 'abcdefgé', 'abcdefgê', 'é', repeat(U&'\+10FFFF', 3),
		repeat('x', 9000), repeat('x', 9000) || 'y'])
	UNION ALL SELECT string_agg(md5(i::text), '') FROM generate_series(1, 400) AS i$$);
SELECT * FROM compare_operators('of_text_index');
CALL create_subject('of_varchar', 'varchar', 'SELECT v FROM probe_text');
SELECT * FROM compare_operators('of_varchar_index');
SELECT condition, compare('SELECT id FROM of_varchar WHERE ' || condition)
FROM (VALUES ($$v LIKE 'abcdefg%'$$), ($$v LIKE 'a'$$), ($$v > 'a' AND v < 'a'$$)) AS c(condition);

CALL create_both('numeric', $$
	SELECT unnest('{0, 0.000, 1, 1.0, 1.00000000000000000000, 1.00000000000000000001, -1, 0.1,
		0.10000000000000001, 9007199254740992, 9007199254740993, 9007199254740993.0, 1e-400, -1e-400,
		2e-400, 1e400, 2e400, -1e400, 1e131071, Infinity, -Infinity, NaN}'::numeric[])$$);
SELECT * FROM compare_operators('of_numeric_index');

-- Labels are added around and between those in the index, until all are renumbered.
CREATE TYPE size AS ENUM ('small', 'medium', 'large');
CALL create_both('size', 'SELECT unnest(enum_range(NULL::size))', 'anyenum');
SELECT * FROM compare_operators('of_size_index');
ALTER TYPE size ADD VALUE 'tiny' BEFORE 'small';
DO $$
BEGIN
	FOR i IN 1..30 LOOP
		EXECUTE format('ALTER TYPE size ADD VALUE %L BEFORE %L', i, 'medium');
	END LOOP;
END
$$;
ALTER TYPE size RENAME VALUE 'large' TO 'big';
SELECT enumsortorder > 20 AS renumbered FROM pg_enum WHERE enumtypid = 'size'::regtype AND enumlabel = 'big';
CALL create_probes('size', 'SELECT unnest(enum_range(NULL::size))', 'anyenum');
INSERT INTO of_size (v) SELECT v FROM probe_anyenum;
SELECT * FROM compare_operators('of_size_index');

-- Equality finds its row, and reads few nodes, although all values begin alike.
CREATE TABLE alike AS
SELECT 'https://example.org/a/long/path/' || i AS t, 1e30 + i AS n,
	lpad(to_hex(i), 32, 'a')::uuid AS u, to_char(i, 'FM00000') AS code, round(i / 100.0, 2) AS price
FROM generate_series(1, 30000) AS i;
CREATE INDEX alike_t ON alike USING xtree (t);
CREATE INDEX alike_n ON alike USING xtree (n);
CREATE INDEX alike_u ON alike USING xtree (u);
CREATE INDEX alike_code ON alike USING xtree (code);
CREATE INDEX alike_price ON alike USING xtree (price);
SELECT condition, e.*
FROM (VALUES ('alike_t', $$t = 'https://example.org/a/long/path/777'$$),
	('alike_n', 'n = 1e30 + 777.000'),
	('alike_u', $$u = 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaa1234'$$),
	('alike_code', $$code > '00100' AND code < '00110'$$),
	('alike_price', 'price BETWEEN 7 AND 7.1')) AS c(index, condition),
	effort(index::regclass, condition) AS e;

-- All in one key with a geometry, each sometimes NULL.
CREATE TABLE assets AS
SELECT i AS id, md5(nullif(i % 11, 0)::text)::uuid AS tenant,
	('kind number ' || nullif(i % 7, 0))::varchar(20) AS kind, nullif(i % 3, 0) = 1 AS active,
	(enum_range(NULL::size))[i % 5] AS size, nullif(i % 13, 0) * 1.5 AS price,
	CASE i % 50 WHEN 0 THEN NULL WHEN 1 THEN 'POINT EMPTY' WHEN 2 THEN ST_Point('NaN', 1)
		ELSE ST_Point(i * 37 % 101, i * 53 % 103) END AS g
FROM generate_series(1, 6000) AS i;
CREATE INDEX assets_index ON assets USING xtree (tenant, kind, active, size, price, g);
SELECT condition, compare('SELECT id FROM assets WHERE ' || condition) AS anywhere,
	compare('SELECT id FROM assets WHERE g && ST_MakeEnvelope(10, 10, 60, 60) AND ' || condition) AS in_window
FROM (VALUES ($$tenant = md5('3')::uuid$$), ($$kind = 'kind number 2' AND active$$),
	($$size < '1' AND price >= 15$$), ($$tenant IS NULL AND kind <> 'kind number 1'$$),
	($$NOT active AND size IS NULL AND price = 3$$)) AS c(condition);
SELECT xtree_check('assets_index', true);

-- Exclusion: rows that differ from the first in one column, and then one that does not.
\set VERBOSITY terse
CREATE TABLE claims (tenant uuid, kind text, active bool, size size, price numeric, g geometry,
	CONSTRAINT apart EXCLUDE USING xtree
		(tenant WITH =, kind WITH =, active WITH =, size WITH =, price WITH =, g WITH &&));
\set one '''00000000-0000-0000-0000-000000000001'''
\set two '''00000000-0000-0000-0000-000000000002'''
INSERT INTO claims VALUES (:one, 'a long kind 1', true, 'tiny', 1e30, 'POINT(1 1)'),
	(:two, 'a long kind 1', true, 'tiny', 1e30, 'POINT(1 1)'),
	(:one, 'a long kind 2', true, 'tiny', 1e30, 'POINT(1 1)'),
	(:one, 'a long kind 1', false, 'tiny', 1e30, 'POINT(1 1)'),
	(:one, 'a long kind 1', true, 'big', 1e30, 'POINT(1 1)'),
	(:one, 'a long kind 1', true, 'tiny', 1e30 + 1, 'POINT(1 1)'),
	(:one, 'a long kind 1', true, 'tiny', 1e30, 'POINT(2 2)');
INSERT INTO claims VALUES (:one, 'a long kind 1', true, 'tiny', 1e30 + 0.00, 'POINT(1 1)');
CREATE TABLE pens (animal varchar, g geometry, EXCLUDE USING xtree (g WITH &&, animal WITH <>));
INSERT INTO pens VALUES ('zebra', 'POINT(1 1)'), ('zebra', 'POINT(1 1)'), ('lion', 'POINT(2 2)');
INSERT INTO pens VALUES ('lion', 'POINT(1 1)');
