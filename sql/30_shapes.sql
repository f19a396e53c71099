-- point, box, polygon and circle, whose operators have a tolerance of 1e-6.
CREATE SCHEMA shapes;
SET search_path = shapes, public;

-- Places within the tolerance of each other and just beyond, at several magnitudes.
CREATE TABLE places AS
SELECT unnest(ARRAY[point(x + step, x), point(x, x + step)]) AS p
FROM unnest('{0, 1, 1e7, -1e12}'::float8[]) AS x,
	unnest('{-0, 9e-7, -1e-6, 1.1e-6, 1}'::float8[]) AS step;
CREATE TABLE extremes AS
SELECT unnest(ARRAY[point(x, 0), point(1, x)]) AS p
FROM unnest('{NaN, Infinity, -Infinity, 1e39, -1e100}'::float8[]) AS x;
CREATE VIEW points AS TABLE places UNION ALL TABLE extremes UNION ALL SELECT NULL;

CREATE VIEW boxes AS
SELECT unnest(ARRAY[box(p, p), box(p, '(1, 1)')]) FROM points
UNION ALL SELECT '(-Infinity, -Infinity), (Infinity, Infinity)';
CREATE VIEW polygons AS
SELECT unnest(ARRAY[format('(%s)', p), format('(%s, (1, 1), (3, 0.5))', p)])::polygon
FROM points WHERE p IS NOT NULL;
CREATE VIEW circles AS
SELECT circle(p, r) FROM points, unnest('{0, 1}'::float8[]) AS r
UNION ALL
SELECT circle(point(x, 0), r)
FROM (VALUES (0, 'Infinity'::float8), (0, 'NaN'), (1, -1), (1e7, -1e-12), (1e20, 1e20), (-3000, 1))
	AS c(x, r);

CALL create_probes('point', 'TABLE points');
CALL create_probes('box', 'TABLE boxes');
CALL create_probes('polygon', 'TABLE polygons');
CALL create_probes('circle', 'TABLE circles');
CALL create_subject('of_points', 'point', 'TABLE points');
CALL create_subject('of_boxes', 'box', 'TABLE boxes');
CALL create_subject('of_polygons', 'polygon', 'TABLE polygons');
CALL create_subject('of_circles', 'circle', 'TABLE circles');
SELECT * FROM compare_operators('of_points_index');
SELECT * FROM compare_operators('of_boxes_index');
SELECT * FROM compare_operators('of_polygons_index');
SELECT * FROM compare_operators('of_circles_index');

-- Toasted polygons, as values and as arguments.
CALL create_subject('large', 'polygon',
	'SELECT polygon(3000, circle(point(i, 0), 2)) FROM generate_series(1, 4) AS i');
SELECT compare($$SELECT id FROM large WHERE v && '((0, 0), (0.5, 0), (0, 0.5))'$$);
SELECT compare('SELECT id FROM of_points WHERE v <@ (SELECT v FROM large WHERE id = 1)');
