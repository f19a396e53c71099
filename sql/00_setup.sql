-- What the other tests share. The oracle is the table scan: compare() runs a query
-- without indexes and with xtree's settings off, and then by each kind of index scan. It
-- raises an error unless the plan is the one meant and the rows are the same.

CREATE TYPE scan AS ENUM ('Seq Scan', 'Index Scan', 'Bitmap Index Scan', 'Index Only Scan');

-- The kinds of scan by which a plan reads xtree indexes. With keyed, only scans that
-- have a condition or an order count.
CREATE FUNCTION xtree_scans(query text, keyed boolean DEFAULT true) RETURNS text[]
LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
	RETURN ARRAY(
		SELECT DISTINCT node ->> 'Node Type'
		FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Index Name"))') AS node
			JOIN pg_class ON relname = (node ->> 'Index Name')::name
			JOIN pg_am ON pg_am.oid = relam
		WHERE amname = 'xtree' AND (NOT keyed OR node ?| '{Index Cond, Order By}'));
END
$$;

-- The sorted rows of a query. Its SET clauses also undo the settings made inside.
CREATE FUNCTION answer(query text, kind scan, keyed boolean DEFAULT true) RETURNS text[]
LANGUAGE plpgsql
SET jit = off SET enable_seqscan = on SET enable_sort = on SET enable_indexscan = on
SET enable_bitmapscan = on SET enable_indexonlyscan = on
SET xtree.enable_outlines = on SET xtree.enable_join = on AS $$
DECLARE
	wrapped text := format(
		'WITH r AS MATERIALIZED (%s) SELECT ARRAY(SELECT r::text FROM r)', query);
	scans text[];
	result text[];
BEGIN
	IF kind = 'Seq Scan' THEN
		PERFORM set_config('xtree.enable_outlines', 'off', true),
			set_config('xtree.enable_join', 'off', true);
	END IF;
	PERFORM set_config('enable_seqscan', (kind = 'Seq Scan')::text, true),
		set_config('enable_sort', (kind = 'Seq Scan')::text, true),
		set_config('enable_indexscan', (kind IN ('Index Scan', 'Index Only Scan'))::text, true),
		set_config('enable_bitmapscan', (kind = 'Bitmap Index Scan')::text, true),
		set_config('enable_indexonlyscan', (kind = 'Index Only Scan')::text, true);
	scans := xtree_scans(wrapped, keyed AND kind <> 'Seq Scan');
	IF scans <> array_remove(ARRAY[kind::text], 'Seq Scan') THEN
		RAISE 'plan has % instead of %', scans, kind USING DETAIL = query;
	END IF;
	EXECUTE wrapped INTO result;
	RETURN ARRAY(SELECT unnest(result) ORDER BY 1);
END
$$;

-- The first few rows that one answer has more often than another.
CREATE FUNCTION surplus(these text[], those text[]) RETURNS text[] LANGUAGE sql
RETURN ARRAY(
	SELECT left(r, 400)
	FROM (SELECT unnest(these) EXCEPT ALL SELECT unnest(those)) AS s(r) ORDER BY 1 LIMIT 3);

-- Returns the number of rows.
CREATE FUNCTION compare(query text, kinds scan[] DEFAULT '{Index Scan, Bitmap Index Scan}',
	keyed boolean DEFAULT true) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
	expected text[] := answer(query, 'Seq Scan');
	actual text[];
	kind scan;
BEGIN
	FOREACH kind IN ARRAY kinds LOOP
		actual := answer(query, kind, keyed);
		IF actual <> expected THEN
			RAISE '% differs from the table scan', kind USING DETAIL = format(
				E'%s\nmissing: %s\nextra: %s', query, surplus(expected, actual),
				surplus(actual, expected));
		END IF;
	END LOOP;
	RETURN cardinality(expected);
END
$$;

-- For a query whose columns the index can all return.
CREATE FUNCTION compare_covered(query text) RETURNS integer LANGUAGE sql
RETURN compare(query, '{Index Scan, Bitmap Index Scan, Index Only Scan}');

-- For an ordered query. Rows may tie, so it must select their distances only.
CREATE FUNCTION compare_ordered(query text, kinds scan[] DEFAULT '{Index Scan}')
RETURNS integer LANGUAGE sql
RETURN compare(format('SELECT row_number() OVER (), * FROM (%s) AS o', query), kinds);

-- From PostGIS 3.5 an empty geometry matches ~ and @, and a point whose x is NaN counts
-- as empty. Tests subtract the rows that this adds, so that one output fits all releases.
CREATE FUNCTION from_3_5(rows integer) RETURNS integer
RETURN CASE WHEN 'POINT EMPTY'::geometry ~ 'POINT EMPTY' THEN rows ELSE 0 END;

-- A hash of every bit of a value, which its text would not show.
CREATE FUNCTION fingerprint(geometry) RETURNS integer STRICT LANGUAGE internal AS 'hashvarlena';
CREATE FUNCTION fingerprint(geography) RETURNS integer STRICT LANGUAGE internal AS 'hashvarlena';
CREATE FUNCTION fingerprint(bytea) RETURNS integer STRICT LANGUAGE internal AS 'hashvarlena';
CREATE FUNCTION fingerprint(anyrange) RETURNS integer STRICT LANGUAGE internal AS 'hashvarlena';
CREATE FUNCTION fingerprint(anyenum) RETURNS integer STRICT LANGUAGE internal AS 'hashenum';
CREATE FUNCTION fingerprint(bool) RETURNS integer RETURN $1::integer;
CREATE FUNCTION fingerprint(uuid) RETURNS integer RETURN uuid_hash($1);
CREATE FUNCTION fingerprint(point) RETURNS integer RETURN fingerprint(point_send($1));
CREATE FUNCTION fingerprint(box) RETURNS integer RETURN fingerprint(box_send($1));
CREATE FUNCTION fingerprint(float4) RETURNS integer RETURN fingerprint(float4send($1));
CREATE FUNCTION fingerprint(float8) RETURNS integer RETURN fingerprint(float8send($1));
CREATE FUNCTION fingerprint(int2) RETURNS integer RETURN hashint2($1);
CREATE FUNCTION fingerprint(int4) RETURNS integer RETURN hashint4($1);
CREATE FUNCTION fingerprint(int8) RETURNS integer RETURN hashint8($1);
CREATE FUNCTION fingerprint(date) RETURNS integer RETURN fingerprint(date_send($1));
CREATE FUNCTION fingerprint(timestamp) RETURNS integer RETURN timestamp_hash($1);
CREATE FUNCTION fingerprint(timestamptz) RETURNS integer RETURN fingerprint(timestamptz_send($1));

-- Compare each operator of an index's class, by each kind of scan that it allows.
-- The index is the only one of a table (id, v), and the arguments are those of the
-- table probe_<type> (id, v). An ordered scan reads so many of the nearest rows, but
-- for probe 1 all. Returns for each operator the number of probes that found rows.
CREATE FUNCTION compare_operators(index regclass, nearest integer DEFAULT NULL,
	skip name[] DEFAULT '{}') RETURNS TABLE (operator text, probes integer)
LANGUAGE plpgsql AS $$
DECLARE
	covered boolean := pg_index_column_has_property(index, 1, 'returnable');
	kinds scan[] := CASE WHEN covered THEN '{Index Only Scan, Index Scan}' ELSE '{Index Scan}' END;
	member record;
BEGIN
	FOR member IN
		SELECT indrelid::regclass AS subject, oprname, typname, amoppurpose = 'o' AS orders,
			format('t.v OPERATOR(%s.%s) p.v', oprnamespace::regnamespace, oprname) AS test
		FROM pg_index
			JOIN pg_opclass AS c ON c.oid = indclass[0]
			JOIN pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype
			JOIN pg_operator AS o ON o.oid = amopopr
			JOIN pg_type AS t ON t.oid = amoprighttype
		WHERE indexrelid = index AND oprname <> ALL (skip)
		ORDER BY amopstrategy, typname
	LOOP
		operator := member.oprname || ' ' || member.typname;
		IF member.orders THEN
			-- Adding zero makes the two zeros print alike.
			probes := compare(format($query$
				SELECT p.id, d FROM probe_%s AS p, LATERAL (
					SELECT array_agg(d + 0) AS d FROM (
						SELECT %2$s AS d FROM %3$s AS t
						ORDER BY %2$s LIMIT CASE WHEN p.id > 1 THEN %4$L::integer END) AS n
					HAVING count(*) > 0) AS s$query$,
				member.typname, member.test, member.subject, nearest), kinds);
		ELSE
			probes := compare(format($query$
				SELECT p.id, s.* FROM probe_%s AS p, LATERAL (
					SELECT count(*), sum(fingerprint(t.%s)) FROM %s AS t WHERE %s
					HAVING count(*) > 0) AS s$query$,
				member.typname, CASE WHEN covered THEN 'v' ELSE 'id' END, member.subject,
				member.test), kinds || 'Bitmap Index Scan'::scan);
		END IF;
		RETURN NEXT;
	END LOOP;
	PERFORM xtree_check(index, true);
END
$$;

-- Make a table for compare_operators() and its index, <name>_index. The values of the
-- query go in twice: once for the base, and once to stay in the inbox.
CREATE PROCEDURE create_subject(name text, type text, source text, class text DEFAULT '')
LANGUAGE plpgsql AS $$
DECLARE
	fill text := format('INSERT INTO %I (v) %s', name, source);
BEGIN
	EXECUTE format('CREATE TABLE %I (id serial, v %s) WITH (autovacuum_enabled = off)',
		name, type);
	EXECUTE fill;
	EXECUTE format('CREATE INDEX %I ON %I USING xtree (v %s)', name || '_index', name, class);
	PERFORM xtree_flush(quote_ident(name || '_index'));
	EXECUTE fill;
END
$$;

-- Make the table of arguments for a type, from a query's values and a NULL. If the
-- operators take a pseudo-type, such as anyrange, the table is named after that.
CREATE PROCEDURE create_probes(type text, source text, pseudo_type text DEFAULT NULL)
LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
	name text := 'probe_' || coalesce(pseudo_type, type);
BEGIN
	EXECUTE format('DROP TABLE IF EXISTS %s', name);
	EXECUTE format('CREATE TABLE %s (id serial, v %s)', name, type);
	EXECUTE format('INSERT INTO %s (v) %s', name, source);
	EXECUTE format('INSERT INTO %s (v) VALUES (NULL)', name);
END
$$;

-- What an index scan reads to answer a condition: the rows that it returns, those that
-- fail the recheck, and whether it leaves out nine tenths of the index's nodes.
CREATE FUNCTION effort(index regclass, condition text, OUT rows integer, OUT rechecked_away integer,
	OUT prunes boolean)
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
	visits bigint := node_visits FROM xtree_stat_get_index(index);
	plan jsonb;
BEGIN
	EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT ctid FROM %s WHERE %s',
		(SELECT indrelid::regclass FROM pg_index WHERE indexrelid = index), condition) INTO plan;
	IF NOT plan #> '{0, Plan}' ? 'Index Cond' OR plan #> '{0, Plan}' ? 'Filter' THEN
		RAISE 'the index does not take the whole condition' USING DETAIL = plan;
	END IF;
	rows := (plan #> '{0, Plan, Actual Rows}')::numeric;
	rechecked_away := coalesce(plan #> '{0, Plan, Rows Removed by Index Recheck}', '0');
	prunes := (node_visits - visits) * 10 < nodes FROM xtree_stat_get_index(index);
END
$$;
