-- cube, with dimensions that differ between rows, the arguments and the index.
CREATE SCHEMA cubes;
SET search_path = cubes, public;
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS xtree_cube SCHEMA public CASCADE;

CREATE TABLE samples (v cube);
INSERT INTO samples VALUES
	(NULL), ('()'), ('(0)'), ('(-0)'), ('(5)'), ('(5, 0)'), ('(5, 0, 0)'), ('(5, 7)'), ('(4),(6)'),
	('(6, 8),(4, 6)'), ('(4, -1),(6, 1)'), ('(4, 6, 100),(6, 8, 101)'), ('(5, 7, 100.5)'),
	('(0.1, 0.1)'), ('(0.10000000001, 0.1)'), ('(1e-320, -1e-46)'), ('(16777217),(16777219)'),
	('(NaN)'), ('(5, NaN)'), ('(NaN, 0),(1, 1)'), ('(1, 1),(NaN, 0)'), ('(Infinity)'),
	('(5, -Infinity)'), ('(-Infinity, -Infinity),(Infinity, Infinity)'), ('(1e39, 1)'),
	('(2e39, 1)'), ('(-1e300, 1),(-1e299, 2)');
INSERT INTO samples
SELECT unnest(ARRAY[c, cube_enlarge(c, 1, 0)])
FROM unnest('{16, 99, 100}'::integer[]) AS ndims, generate_series(0, 1) AS last,
	cube(array_fill(5::float8, ARRAY[ndims - 1]) || (9 * last)::float8) AS c;

CALL create_probes('cube', 'TABLE samples');
CALL create_probes('int4', $$
	SELECT n * sign FROM unnest('{1, 2, 3, 4, 6, 32, 199, 200, 201, 2147483647}'::integer[]) AS n,
		unnest('{1, -1}'::integer[]) AS sign$$);
CALL create_subject('mixed', 'cube', 'TABLE samples');
SELECT * FROM compare_operators('mixed_index');

-- An index built on few dimensions, on many and on no rows meets all the others.
CALL create_subject('few', 'cube', 'SELECT v FROM samples WHERE cube_dim(v) = 1');
CALL create_subject('many', 'cube', 'SELECT v FROM samples WHERE cube_dim(v) = 100');
CALL create_subject('late', 'cube', 'SELECT v FROM samples WHERE false');
INSERT INTO few (v) TABLE samples;
INSERT INTO many (v) TABLE samples;
INSERT INTO late (v) TABLE samples;
SELECT index, xtree_flush(index), (SELECT sum(probes) FROM compare_operators(index))
FROM unnest('{few_index, many_index, late_index}'::regclass[]) AS index;

-- A cube's axes need not be the index's first.
CREATE TABLE later AS
SELECT i AS id, cube(ARRAY[i * 37 % 101 / 10.0, i * 59 % 103, -i], ARRAY[i * 37 % 101 / 10.0, i * 59 % 103 + i % 2, -i]) AS v
FROM generate_series(1, 600) AS i;
CREATE INDEX ON later USING xtree (id, v);
SELECT sum(compare_ordered(format('SELECT v ~> %s FROM later ORDER BY 1', n)))
FROM generate_series(-6, 6) AS n WHERE n <> 0;

-- The operator's own error gets through.
SET enable_seqscan = off;
SELECT id FROM mixed ORDER BY v ~> 0 LIMIT 1;
