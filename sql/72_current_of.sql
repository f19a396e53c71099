-- WHERE CURRENT OF finds the row of an index-only scan, also after a HOT update, when
-- the entry has the position of the row's first version.

CREATE TEMP TABLE notes (id int, geom geometry(Point), note text) WITH (fillfactor = 40);
INSERT INTO notes SELECT i, ST_Point(i, i) FROM generate_series(1, 1000) AS i;
CREATE INDEX ON notes USING xtree (geom);
UPDATE notes SET note = 'moved' WHERE id <= 5;
VACUUM ANALYZE notes;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT xtree_scans($$SELECT geom FROM notes WHERE geom && 'POINT(1 1)'$$),
	xtree_scans($$SELECT geom FROM notes ORDER BY geom <-> 'POINT(0 0)'$$);

-- Each change clears the page's all-visible bit, so all cursors fetch first.
BEGIN;
DECLARE one CURSOR FOR SELECT geom FROM notes WHERE geom && 'POINT(1 1)';
DECLARE two CURSOR FOR SELECT geom FROM notes ORDER BY geom <-> 'POINT(2 2)';
MOVE one;
MOVE two;
UPDATE notes SET note = 'first' WHERE CURRENT OF one RETURNING id, note;
UPDATE notes SET note = note || ', second' WHERE CURRENT OF one RETURNING id, note;
DELETE FROM notes WHERE CURRENT OF two RETURNING id;
COMMIT;

VACUUM notes;
BEGIN;
DECLARE three CURSOR FOR SELECT geom FROM notes WHERE geom && 'POINT(3 3)';
MOVE three;
WITH gone AS (DELETE FROM notes WHERE CURRENT OF three RETURNING id) TABLE gone;
COMMIT;

-- Beside a cursor that has failed in a subtransaction.
VACUUM notes;
BEGIN;
DECLARE failed CURSOR FOR SELECT 1 / (ST_X(geom) - 5) FROM notes ORDER BY geom <-> 'POINT(4 4)';
DECLARE four CURSOR FOR SELECT geom FROM notes WHERE geom && 'POINT(4 4)';
MOVE failed;
MOVE four;
SAVEPOINT s;
MOVE failed;
ROLLBACK TO s;
DELETE FROM notes WHERE CURRENT OF four RETURNING id;
COMMIT;

SELECT id, note FROM notes WHERE id <= 6 ORDER BY id;
