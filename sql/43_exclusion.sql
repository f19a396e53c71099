-- Exclusion constraints.
CREATE SCHEMA exclusion;
SET search_path = exclusion, public;
\set VERBOSITY terse

CREATE TABLE plots (id integer, g geometry, EXCLUDE USING xtree (g WITH &&));
INSERT INTO plots VALUES (1, ST_MakeEnvelope(0, 0, 1, 1)), (2, ST_MakeEnvelope(2, 2, 3, 3));

-- NULL and empty values conflict with nothing.
INSERT INTO plots VALUES (3, NULL), (4, NULL), (5, 'POINT EMPTY'), (6, 'POINT EMPTY');

-- Conflicts with the inbox, the base, the same statement, and of an odd value.
INSERT INTO plots VALUES (7, 'POINT(1 1)');
SELECT xtree_flush('plots_g_excl');
INSERT INTO plots VALUES (7, 'POINT(1 1)');
INSERT INTO plots VALUES (7, 'POINT(9 9)'), (8, 'POINT(9 9)');
INSERT INTO plots VALUES (7, ST_MakeEnvelope('-Infinity', 0, 'Infinity', 0.5));
UPDATE plots SET g = 'POINT(0 0)' WHERE id = 2;

-- None with a row's own past, a deleted row, or one rolled back.
UPDATE plots SET g = ST_Expand(g, 0.25) WHERE id = 2;
DELETE FROM plots WHERE id = 1;
INSERT INTO plots VALUES (7, 'POINT(1 1)'), (8, 'POINT(9 9)');
INSERT INTO plots VALUES (9, 'POINT(9 9)'), (10, 'POINT(20 20)'), (11, 'POINT(20 20)')
ON CONFLICT DO NOTHING RETURNING id;
SELECT array_agg(id ORDER BY id) FROM plots;
SELECT xtree_check('plots_g_excl', true);

-- With a second column, it admits the rows that a search of the table would.
CREATE TABLE requests AS
SELECT i AS id, nullif(i % 5, 0) AS room, ST_Expand(ST_Point(i * 37 % 101, i * 53 % 103), 2) AS g
FROM generate_series(1, 1500) AS i;
CREATE TABLE desks (LIKE requests, EXCLUDE USING xtree (room WITH =, g WITH &&));
CREATE TABLE model (LIKE requests);
INSERT INTO desks SELECT * FROM requests WHERE id <= 700 ORDER BY id ON CONFLICT DO NOTHING;
VACUUM desks;
INSERT INTO desks SELECT * FROM requests WHERE id > 700 ORDER BY id ON CONFLICT DO NOTHING;
DO $$
BEGIN
	FOR i IN 1..1500 LOOP
		INSERT INTO model SELECT * FROM requests AS r
		WHERE id = i AND NOT EXISTS (SELECT FROM model AS m WHERE m.room = r.room AND m.g && r.g);
	END LOOP;
END
$$;
SELECT count(*) AS admitted, count(*) FILTER (WHERE d.id IS NULL OR m.id IS NULL) AS differing
FROM desks AS d FULL JOIN model AS m ON m.id = d.id;

-- Added to a table, it checks the rows that are there.
ALTER TABLE requests ADD EXCLUDE USING xtree (room WITH =, g WITH &&);
ALTER TABLE model ADD EXCLUDE USING xtree (room WITH =, g WITH &&);

-- Operators that need a recheck, in a deferred constraint.
CREATE TABLE cages (area circle, species int8,
	EXCLUDE USING xtree (area WITH &&, species WITH <>) DEFERRABLE INITIALLY DEFERRED);
INSERT INTO cages VALUES ('<(0, 0), 1>', 1), ('<(1, 0), 1>', 1), ('<(-1.8, -1.8), 1>', 2);
INSERT INTO cages VALUES ('<(0, 1), 1>', 2);
BEGIN;
INSERT INTO cages VALUES ('<(0, 1), 1>', 2);
DELETE FROM cages WHERE species = 1;
COMMIT;
TABLE cages;
