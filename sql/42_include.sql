-- INCLUDE columns: small values in the leaf, large ones out of line.
CREATE SCHEMA include;
SET search_path = include, public;

-- Bytes that do not compress.
CREATE FUNCTION noise(seed integer, size integer) RETURNS bytea
RETURN substr((SELECT string_agg(sha512(int4send(seed) || int4send(i)), '' ORDER BY i)
	FROM generate_series(0, size / 64) AS i), 1, size);

CREATE TABLE shops (g geometry(Point), id integer, open boolean, name text, rating numeric,
	outline geometry, photo bytea) WITH (autovacuum_enabled = off);
CREATE PROCEDURE add_shops(first integer, last integer) LANGUAGE sql AS $$
	INSERT INTO shops
	SELECT CASE WHEN i % 41 = 0 THEN NULL WHEN i % 43 = 0 THEN 'POINT EMPTY' ELSE p END, i,
		nullif(i % 3, 2)::boolean, CASE WHEN i % 5 > 0 THEN repeat('shop ', i % 60) END, i / 7.0,
		CASE WHEN i % 4 = 0 THEN ST_Expand(p, 1) END,
		CASE WHEN i % 10 = 0 THEN noise(i, i * 37 % 7000) END
	FROM generate_series(first, last) AS i, ST_Point(i % 40, i % 37) AS p
$$;
CREATE VIEW comparisons AS
SELECT compare_covered($$SELECT g, id, open, name, rating, outline, md5(photo) FROM shops
		WHERE g && 'LINESTRING(0 0, 30 30)'$$) AS within,
	compare_covered('SELECT id, name, md5(photo) FROM shops WHERE g IS NULL') AS nulls,
	compare($$SELECT id, md5(photo) FROM (
		SELECT id, photo FROM shops ORDER BY g <-> 'POINT(5 5)' OFFSET 0) AS o$$,
		'{Index Only Scan}') AS ordered,
	xtree_check('shops_index'::text::regclass, true)::text AS faults;

CALL add_shops(1, 2000);
CREATE INDEX shops_index ON shops USING xtree (g) INCLUDE (id, open, name, rating, outline, photo);
TABLE comparisons;
CALL add_shops(2001, 2300);
TABLE comparisons;
SELECT xtree_flush('shops_index');
TABLE comparisons;
DELETE FROM shops WHERE id % 3 > 0;
UPDATE shops SET photo = noise(-id, 3000) WHERE id % 60 = 0;
VACUUM shops;
TABLE comparisons;

-- A value that the table keeps toasted is copied, and counts by its compressed size.
INSERT INTO shops (g, id, name, photo) VALUES ('POINT(1 1)', 0, repeat('long ', 20000), noise(0, 5000));
TABLE comparisons;

-- Over the limit is an error, at the row or at the build, and harms nothing.
INSERT INTO shops (g, photo) VALUES ('POINT(1 1)', noise(0, 9000));
TABLE comparisons;
CREATE TABLE posters AS SELECT ST_Point(1, 1) AS g, noise(0, 100000) AS photo;
CREATE INDEX ON posters USING xtree (g) INCLUDE (photo);

-- A key that cannot be returned can be included as well.
CREATE TABLE plots AS SELECT ST_Expand(ST_Point(i, i), 2) AS g FROM generate_series(1, 600) AS i;
CREATE INDEX ON plots USING xtree (g) INCLUDE (g);
SELECT compare_covered($$SELECT g FROM plots WHERE g && 'POINT(50 50)'$$);
SELECT compare_ordered($$SELECT g <-> 'POINT(50 60)' FROM plots ORDER BY 1 LIMIT 20$$);
