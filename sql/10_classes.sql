-- The operator classes as the catalog has them, and what CREATE INDEX refuses.
CREATE SCHEMA classes;
SET search_path = classes, public;
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS xtree_cube SCHEMA public CASCADE;
RESET client_min_messages;

SELECT opcname, opcintype::regtype, opfname, opcdefault, amvalidate(c.oid)
FROM pg_opclass AS c
	JOIN pg_opfamily AS f ON f.oid = opcfamily
	JOIN pg_am AS a ON a.oid = opcmethod
WHERE amname = 'xtree' ORDER BY opcname;

CREATE VIEW members AS
SELECT amname, opfname, amopopr::regoperator AS operator, amopstrategy, amopsortfamily
FROM pg_amop
	JOIN pg_opfamily AS f ON f.oid = amopfamily
	JOIN pg_am AS a ON a.oid = amopmethod;

-- They have the operators and strategy numbers of GiST or btree, and <> besides.
WITH ours AS (
	SELECT operator, amopstrategy, amopsortfamily FROM members WHERE amname = 'xtree'
), theirs AS (
	SELECT operator, amopstrategy, amopsortfamily FROM members
	WHERE amname = 'gist' AND opfname ~ '^(gist_(geo|cube)|(point|box|poly|circle|(multi)?range)_ops)'
		OR amname = 'btree' AND opfname IN ('integer_ops', 'float_ops', 'datetime_ops',
			'bool_ops', 'enum_ops', 'numeric_ops', 'uuid_ops')
		OR amname = 'btree' AND opfname = 'text_ops' AND operator::text ~ '\(text,text\)'
)
SELECT (SELECT count(*) FROM theirs) AS theirs,
	ARRAY(SELECT operator FROM (TABLE theirs EXCEPT TABLE ours) AS d) AS missing,
	(SELECT array_agg(DISTINCT oprname) FROM (TABLE ours EXCEPT TABLE theirs) AS d
		JOIN pg_operator ON oid = operator) AS added;

-- amvalidate finds fault with these classes, and CREATE INDEX with the first.
BEGIN;
CREATE OPERATOR CLASS broken_no_function FOR TYPE text USING xtree AS OPERATOR 3 =;
CREATE OPERATOR CLASS broken_function FOR TYPE int4 USING xtree AS
	OPERATOR 3 =, FUNCTION 1 int4abs(int4);
CREATE OPERATOR CLASS broken_no_operator FOR TYPE int4 USING xtree AS
	FUNCTION 1 xtree_integer_key(internal);
CREATE OPERATOR CLASS broken_operator FOR TYPE int4 USING xtree AS
	OPERATOR 15 + FOR ORDER BY integer_ops, FUNCTION 1 xtree_integer_key(internal);
CREATE OPERATOR CLASS broken_order FOR TYPE float8 USING xtree AS
	OPERATOR 15 - FOR ORDER BY float_ops, FUNCTION 1 xtree_float_key(internal);
SELECT opcname, amvalidate(oid) FROM pg_opclass WHERE opcname ~ '^broken_' ORDER BY 1;
CREATE TABLE words (word text);
CREATE INDEX ON words USING xtree (word broken_no_function);
ROLLBACK;

-- GiST's class names work.
CREATE TABLE named (a geometry, b geometry, c geography, d cube);
INSERT INTO named
SELECT p, p, p, cube(ST_X(p))
FROM generate_series(1, 50) AS i, ST_MakePoint(i, i, i) AS p;
CREATE INDEX ON named USING xtree (a gist_geometry_ops_2d);
CREATE INDEX ON named USING xtree (b gist_geometry_ops_nd);
CREATE INDEX ON named USING xtree (c gist_geography_ops);
CREATE INDEX ON named USING xtree (d gist_cube_ops);
SELECT condition, compare('SELECT * FROM named WHERE ' || condition)
FROM (VALUES ($$ST_DWithin(a, 'POINT(9 9)', 2)$$), ($$ST_3DDWithin(b, 'POINT(9 9 9)', 2)$$),
	($$ST_DWithin(c, 'POINT(9 9)', 200000)$$), ($$d <@ '(8),(10)'$$)) AS c(condition);

-- Tools find an index of the default class by the name of PostGIS's.
CREATE INDEX by_default ON named USING xtree (a, c);
CREATE INDEX by_own_name ON named USING xtree (a xtree_geometry_ops_2d, c xtree_geography_ops);
SELECT pg_get_indexdef(indexrelid),
	ARRAY(SELECT opcname FROM pg_opclass WHERE oid = ANY (indclass) ORDER BY 1) AS classes
FROM pg_index WHERE indexrelid IN ('by_default'::regclass, 'by_own_name'::regclass) ORDER BY 1;

-- Each GiST class for a type that xtree has, btree_gist's too, has its namesake in the same
-- schema. A statement that names them all, with GiST's options, works for both methods.
BEGIN;
CREATE EXTENSION btree_gist SCHEMA public;
CREATE VIEW classes AS
SELECT amname, opcnamespace::regnamespace || '.' || opcname AS class, opcintype
FROM pg_opclass JOIN pg_am AS a ON a.oid = opcmethod;
CREATE TYPE some_enum AS ENUM ();
CREATE DOMAIN some_range AS tsrange;
CREATE DOMAIN some_multirange AS tsmultirange;
SELECT count(*),
	string_agg(format('c%s %s', n, replace(opcintype::regtype::text, 'any', 'some_')), ', ') AS columns,
	string_agg(format('c%s %s', n, class), ', ') AS keys
FROM (SELECT row_number() OVER (), * FROM classes WHERE amname = 'gist'
	AND opcintype IN (SELECT opcintype FROM classes WHERE amname = 'xtree')) AS c(n) \gset
\echo :count
CREATE TABLE every_class (:columns);
CREATE INDEX ON every_class USING gist (:keys) WITH (buffering = on, fillfactor = 80);
CREATE INDEX ON every_class USING xtree (:keys) WITH (buffering = on, fillfactor = 80);
ROLLBACK;
ALTER INDEX by_default SET (buffering = auto);
ALTER INDEX by_default SET (buffering = sometimes);

-- A type needs a class, and a domain has that of its base type.
CREATE DOMAIN place AS geometry(Point, 4326);
CREATE TABLE typed (name tsvector, v place);
INSERT INTO typed SELECT '', ST_Point(i, i, 4326) FROM generate_series(1, 50) AS i;
CREATE INDEX ON typed USING xtree (name);
CREATE INDEX ON typed USING xtree (v xtree_geography_ops);
CREATE UNIQUE INDEX ON typed USING xtree (v);
CREATE INDEX ON typed USING xtree (v);
SELECT compare_covered('SELECT v FROM typed WHERE v && ST_MakeEnvelope(0, 0, 5, 5, 4326)');

-- An index has up to 128 axes: 32 columns of four fit.
CREATE TABLE wide AS
SELECT ST_MakePoint(i, -i, i % 7, i % 5) AS g, cube(array_fill(i::float8, '{100}')) AS c
FROM generate_series(1, 600) AS i;
SELECT format('CREATE INDEX widest ON wide USING xtree (%s)',
	string_agg('g xtree_geometry_ops_nd', ', ')) AS statement
FROM generate_series(1, 32) \gset
:statement;
SELECT compare($$SELECT g FROM wide WHERE g &&& 'LINESTRING(0 0 0 0, 99 -99 3 3)'$$);
SELECT xtree_check('widest', true);
DROP INDEX widest;

-- Cubes can exceed that: at the build, or at the first row of an index built empty.
CREATE INDEX two_cubes ON wide USING xtree (c, c);
CREATE TABLE later (LIKE wide);
CREATE INDEX two_cubes ON later USING xtree (c, c);
INSERT INTO later TABLE wide;
INSERT INTO later (c) VALUES ('(1, 2)');
INSERT INTO later TABLE wide;
SELECT compare('SELECT g FROM later WHERE c @> cube(7)');
SELECT xtree_check('two_cubes', true);
