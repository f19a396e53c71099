-- Text under collations that do not sort by bytes, or that take other bytes for equal.
-- A server that was built without ICU, as conda-forge's 16 is, has no such collation.
SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS skip \gset
\if :skip
\quit
\endif
CREATE SCHEMA collations;
SET search_path = collations, public;

CREATE COLLATION by_number (provider = icu, locale = 'sv-u-kn');
CREATE COLLATION loose (provider = icu, locale = 'und-u-ka-shifted-ks-level1', deterministic = false);

-- Cases, accents both composed and not, a ligature, and characters that count for nothing.
CALL create_probes('text', $$
	SELECT unnest(ARRAY['', ' ', '-', 'a', 'A', 'B', 'z', 'ä', U&'a\0308', 'a9', 'a10', 'strasse', 'Straße',
		'a long street', 'A-LONG-STREET', '---------a long street', 'a long streets', U&'\FB01n', 'fin',
		repeat('x', 9000), repeat('X', 9000)])$$);
CALL create_subject('numbered', 'text COLLATE by_number', 'SELECT v FROM probe_text');
SELECT * FROM compare_operators('numbered_index');
CALL create_subject('loosely', 'varchar COLLATE loose', 'SELECT v FROM probe_text');
SELECT * FROM compare_operators('loosely_index');
SELECT argument, compare(format('SELECT id FROM loosely WHERE v = %L', argument)) / 2 AS spellings
FROM unnest('{"", a, STRASSE, alongstreet, FIN}'::text[]) AS argument;

-- An index serves only its own collation, which need not be the column's.
CALL create_subject('recollated', 'text COLLATE loose', 'SELECT v FROM probe_text', 'COLLATE "C"');
SELECT compare($$SELECT id FROM recollated WHERE v COLLATE "C" < 'a'$$);
SET enable_seqscan = off;
SELECT xtree_scans($$SELECT id FROM recollated WHERE v = 'a'$$);
RESET enable_seqscan;

-- Equality prunes under both.
CREATE TABLE streets AS
SELECT i AS id, ('Street number ' || i) COLLATE by_number AS strict_name,
	('Street number ' || i) COLLATE loose AS loose_name, to_char(i, 'FM00000') COLLATE "C" AS code
FROM generate_series(1, 30000) AS i;
CREATE INDEX streets_strict ON streets USING xtree (strict_name);
CREATE INDEX streets_loose ON streets USING xtree (loose_name);
CREATE INDEX streets_code ON streets USING xtree (code);
ANALYZE streets;
SELECT * FROM effort('streets_strict', $$strict_name = 'Street number 777'$$);
SELECT * FROM effort('streets_loose', $$loose_name = 'STRÉET-NUMBER-777'$$);

-- The planner knows that a search by order reads the whole index, unless it is by bytes.
SELECT condition, xtree_scans('SELECT id FROM streets WHERE ' || condition) <> '{}' AS by_index
FROM (VALUES ($$strict_name = 'Street number 5'$$), ($$strict_name < 'Street number 5'$$),
	($$loose_name < ANY ('{A, B}')$$), ($$code < '00005'$$)) AS c(condition);

-- A new collation rebuilds the index.
ALTER TABLE numbered ALTER v TYPE text COLLATE loose;
SELECT compare($$SELECT id FROM numbered WHERE v = 'STRASSE'$$);

\set VERBOSITY terse
CREATE TABLE names (name text COLLATE loose, g geometry, EXCLUDE USING xtree (name WITH =, g WITH &&));
INSERT INTO names VALUES ('Café Noir', 'POINT(1 1)'), ('Café Noir', 'POINT(2 2)'), ('Café Nord', 'POINT(1 1)');
INSERT INTO names VALUES ('CAFE-NOIR', 'POINT(1 1)');
