-- Ranges and multiranges: every operator, with every kind of bound at the edges of each
-- subtype.
CREATE SCHEMA ranges;
SET search_path = ranges, public;
SET timezone = 'UTC';

-- Compare on all ranges between some elements, with those and multiranges of them as
-- arguments. Each subject is dropped again, since a type may have several.
CREATE FUNCTION compare_ranges(type regtype, elements text[], multiple boolean DEFAULT false,
	OUT ranges bigint, OUT operators bigint, OUT probes bigint, OUT returnable boolean)
LANGUAGE plpgsql AS $$
DECLARE
	subtype regtype := rngsubtype FROM pg_range WHERE rngtypid = type;
	multitype regtype := rngmultitypid FROM pg_range WHERE rngtypid = type;
BEGIN
	CALL create_probes(subtype::text, format('SELECT unnest(%L::%s[])', elements, subtype), 'anyelement');
	CALL create_probes(type::text, format($source$
		SELECT DISTINCT attempt(NULL::%s, format('%%s%%s,%%s%%s', opening, a, b, closing))
		FROM unnest(%L::text[]) AS a, unnest(%2$L::text[]) AS b,
			unnest('{[, (}'::text[]) AS opening, unnest('{], )}'::text[]) AS closing
		ORDER BY 1$source$, type, elements || ''::text), 'anyrange');
	CALL create_probes(multitype::text, format($source$
		SELECT multirange(a.v) - multirange(b.v) FROM probe_anyrange AS a, probe_anyrange AS b
		WHERE (a.id * 7 + b.id) %% (SELECT count(*) FROM probe_anyrange) = 0$source$), 'anymultirange');
	IF multiple THEN
		CALL create_subject('subject', multitype::text, 'SELECT v FROM probe_anymultirange');
	ELSE
		CALL create_subject('subject', type::text, 'SELECT v FROM probe_anyrange');
	END IF;
	SELECT count(v) INTO ranges FROM probe_anyrange;
	SELECT count(*), sum(c.probes) INTO operators, probes FROM compare_operators('subject_index'::text::regclass) AS c;
	returnable := pg_index_column_has_property('subject_index'::text::regclass, 1, 'returnable');
	DROP TABLE subject;
END
$$;

-- The range of a text, or the empty one if its bounds are in the wrong order or too large.
CREATE FUNCTION attempt(INOUT range anyrange, bounds text) LANGUAGE plpgsql AS $$
BEGIN
	range := bounds;
EXCEPTION WHEN data_exception THEN
	range := 'empty';
END
$$;

-- The index holds times exactly up to the year 75,000.
SELECT type, c.*
FROM (VALUES ('int4range'::regtype, '{-2147483648, -1, 0, 1, 2147483646, 2147483647}'::text[]),
	('int8range', '{-9223372036854775808, -9223372036854775807, -9223372036854775806, 0, 1,
		9223372036854775805, 9223372036854775806, 9223372036854775807}'),
	('numrange', '{-Infinity, -1e-400, 0, 1.0, 1.00, 1.00000000000000000001, Infinity, NaN}'),
	('daterange', '{-infinity, 4714-11-24 BC, 1999-12-31, 2000-01-01, 5874897-12-31, infinity}'),
	('tsrange', '{-infinity, 1999-12-31 23:59:59.999999, 2000-01-01, 80000-01-01, 294276-12-31, infinity}'),
	('tstzrange', '{-infinity, 4714-11-24 BC, 2025-01-01, 2025-01-01 00:00:00.000001, infinity}')
) AS t(type, elements), compare_ranges(type, elements) AS c;
SELECT type, c.*
FROM (VALUES ('int4range'::regtype, '{0, 1, 2, 4, 5}'::text[]), ('numrange', '{0, 0.5, 1, NaN}')
) AS t(type, elements), compare_ranges(type, elements, true) AS c;

-- Types of one's own: over subtypes that have an axis, over one that has none, in
-- another order, and with a canonical function.
CREATE TYPE floatrange AS RANGE (subtype = float8);
CREATE TYPE timerange AS RANGE (subtype = time);
CREATE TYPE widerange AS RANGE (subtype = int8);
CREATE TYPE textrange AS RANGE (subtype = text);
CREATE FUNCTION downward(a int4, b int4) RETURNS int4 IMMUTABLE RETURN btint4cmp(b, a);
CREATE OPERATOR CLASS downward_ops FOR TYPE int4 USING btree AS
	OPERATOR 1 >, OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <,
	FUNCTION 1 downward(int4, int4);
CREATE TYPE downrange AS RANGE (subtype = int4, subtype_opclass = downward_ops);
SET client_min_messages = warning;
CREATE TYPE steprange;
CREATE FUNCTION stepped(steprange) RETURNS steprange IMMUTABLE STRICT
LANGUAGE internal AS 'int4range_canonical';
CREATE TYPE steprange AS RANGE (subtype = int4, canonical = stepped);
SELECT type, c.*
FROM (VALUES ('floatrange'::regtype, '{-Infinity, -0, 0, 5e-324, Infinity, NaN}'::text[]),
	('timerange', '{00:00, 12:00, 24:00}'),
	('widerange', '{-9223372036854775808, -4611686018427387904, -2305843009213693935,
		2305843009213693934, 2305843009213693935, 9223372036854775807}'),
	('textrange', '{a, b, c}'), ('downrange', '{1, 2, 3}'), ('steprange', '{0, 1, 2, 3}')
) AS t(type, elements), compare_ranges(type, elements) AS c;

-- A search reads few nodes and no other row, also among empty and unbounded ranges.
CREATE DOMAIN period AS tstzrange;
CREATE TABLE stays AS
SELECT i AS id, ST_Point(i * 37 % 101, i * 53 % 103) AS g, CASE i % 1000
	WHEN 0 THEN 'empty' WHEN 1 THEN tstzrange(t, NULL) WHEN 2 THEN tstzrange(t, 'infinity')
	ELSE tstzrange(t, t + interval '1 ms') END::period AS during
FROM generate_series(1, 30000) AS i, LATERAL (SELECT timestamptz '2025-01-01' + i * interval '1 ms') AS s(t);
CREATE INDEX stays_during ON stays USING xtree (during);
SELECT condition, e.*
FROM (VALUES ($$during && '[2025-01-01 00:00:02.5, 2025-01-01 00:00:02.51)'::tstzrange$$),
	($$during @> timestamptz '2025-01-01 00:00:02.5'$$), ($$during = 'empty'::tstzrange$$)) AS c(condition),
	effort('stays_during', condition) AS e;
DROP INDEX stays_during;

CREATE INDEX stays_both ON stays USING xtree (g, during);
SELECT condition, compare('SELECT id FROM stays WHERE g && ST_MakeEnvelope(0, 0, 50, 50) AND ' || condition)
FROM (VALUES ($$during @> timestamptz '2025-01-01 00:00:20'$$),
	($$during <@ '[2025-01-01, 2025-01-01 00:00:01]'::tstzrange$$)) AS c(condition);

-- Ranges without an end are packed apart, or each leaf would reach all later times.
CREATE TABLE leases AS
SELECT int4range(i, CASE WHEN i % 100 > 0 THEN i + 5 END) AS term FROM generate_series(1, 30000) AS i;
CREATE INDEX leases_term ON leases USING xtree (term);
SELECT * FROM effort('leases_term', 'term @> 29000');
SELECT xtree_check('leases_term', true);

-- Exclusion: touching and empty ranges do not overlap.
\set VERBOSITY terse
CREATE TABLE bookings (room uuid, during tsrange, EXCLUDE USING xtree (room WITH =, during WITH &&));
INSERT INTO bookings SELECT md5('1')::uuid, unnest(
	'{"[2025-01-01, 2025-01-02)", "[2025-01-02, 2025-01-03]", "(2025-01-03,)", empty, empty}'::tsrange[]);
INSERT INTO bookings VALUES (md5('2')::uuid, '(,)');
INSERT INTO bookings VALUES (md5('1')::uuid, '[2025-01-03, 2025-01-03]');
INSERT INTO bookings VALUES (md5('1')::uuid, '[9999-01-01, 9999-01-02]');
CREATE TABLE shifts (hours int4range, EXCLUDE USING xtree (hours WITH -|-));
INSERT INTO shifts VALUES ('[1, 5)'), ('[2, 4)'), ('[6, 9)');
INSERT INTO shifts VALUES ('[9, 10)');
