-- Numbers and times: every comparison within a family, at the edges of each type.
CREATE SCHEMA scalars;
SET search_path = scalars, public;

CREATE PROCEDURE create_both(type text, source text) LANGUAGE plpgsql AS $$
BEGIN
	CALL create_probes(type, source);
	CALL create_subject('of_' || type, type, 'SELECT v FROM probe_' || type);
END
$$;
CREATE FUNCTION compare_types(VARIADIC types text[])
RETURNS TABLE (type text, operators bigint, probes bigint) LANGUAGE sql AS $$
	SELECT type, count(*), sum(probes)
	FROM unnest(types) AS type, compare_operators(format('of_%s_index', type)::regclass)
	GROUP BY type ORDER BY type
$$;

CREATE VIEW edges AS
SELECT sign * 2::numeric ^ bits + step AS n
FROM unnest('{0, 15, 24, 31, 53, 63}'::integer[]) AS bits, generate_series(-1, 1) AS step,
	unnest('{1, -1}'::integer[]) AS sign;
CALL create_both('int2', 'SELECT n FROM edges WHERE n BETWEEN -32768 AND 32767');
CALL create_both('int4', 'SELECT n FROM edges WHERE n BETWEEN -2147483648 AND 2147483647');
CALL create_both('int8',
	'SELECT n FROM edges WHERE n BETWEEN -9223372036854775808 AND 9223372036854775807');
SELECT * FROM compare_types('int2', 'int4', 'int8');

-- NaNs of either sign, quiet and signalling, are equal but come back as they were.
CREATE FUNCTION float4_of(int4) RETURNS float4 STRICT LANGUAGE internal AS 'int4up';
CREATE FUNCTION float8_of(int8) RETURNS float8 STRICT LANGUAGE internal AS 'int8up';
CALL create_both('float4', $$
	SELECT unnest('{0, -0, 1e-45, -1e-45, 0.1, 1, 16777216, 3.4028235e38, Infinity, -Infinity,
		NaN}'::float4[])
	UNION ALL SELECT float4_of(unnest(ARRAY[x'7F800001', x'FF800001', x'FFFFFFFF'])::int4)$$);
CALL create_both('float8', $$
	SELECT unnest('{0, -0, 5e-324, -5e-324, 0.1, 0.10000000149011612, 1, 16777217, 1e39,
		-1.7976931348623157e308, Infinity, -Infinity, NaN}'::float8[])
	UNION ALL SELECT float8_of(unnest(ARRAY[x'7FF0000000000001', x'FFF0000000000001',
		x'7FFFFFFFFFFFFFFF', x'FFFFFFFFFFFFFFFF'])::int8)$$);
SELECT * FROM compare_types('float4', 'float8');

-- Around midnights and changes of clock, among them the day that Samoa skipped.
SET timezone = 'UTC';
CREATE VIEW times AS
SELECT start + hours * interval '1 hour'
FROM unnest('{2021-03-14 02:30, 2021-11-07 01:30, 2011-12-30, 2018-11-04}'::timestamp[]) AS start,
	unnest('{-14, -1, 0, 1, 3, 4, 5, 10, 24}'::integer[]) AS hours
UNION ALL
SELECT unnest('{-infinity, 4714-11-24 BC, 4714-11-24 12:00 BC, 1999-12-31, 1999-12-31 23:59:59.999999,
	2000-01-01, 2000-01-01 00:00:00.000001, 294276-12-31, 294276-12-31 23:59:59.999999,
	infinity}'::timestamp[]);
CALL create_both('timestamp', 'TABLE times');
CALL create_both('timestamptz', 'TABLE times');
CALL create_both('date', $$SELECT DISTINCT t::date FROM times AS s(t)
	UNION ALL VALUES (date '294277-01-01'), ('5874897-12-31')$$);

SELECT zone, sum(operators) AS operators, sum(probes) AS probes
FROM unnest('{UTC, America/New_York, America/Sao_Paulo, Pacific/Apia, XXX-167, XXX+167}'::text[])
		AS zone,
	compare_types(VARIADIC CASE WHEN set_config('timezone', zone, true) IS NOT NULL
		THEN '{date, timestamp, timestamptz}'::text[] END)
GROUP BY zone ORDER BY zone;

-- Ranges, lists and contradictions.
SELECT condition, compare_covered('SELECT v FROM of_int8 WHERE ' || condition)
FROM (VALUES ('v > 9007199254740991 AND v < 9007199254740993'), ('v > 1 AND v < 2'),
	('v BETWEEN -2 AND 2 AND v <> 0 AND v <> 1::int2'), ('v IS NULL')) AS c(condition);
SELECT compare('SELECT v FROM of_int8 WHERE v IN (0, 2, 2, NULL, 5)', '{Bitmap Index Scan}');
