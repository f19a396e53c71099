-- The oracle notices another plan, and an index that is out of step with its table.
\set SHOW_CONTEXT never
CREATE FUNCTION shifted(n integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql
AS $$ BEGIN RETURN n + current_setting('regress.shift')::integer; END $$;
SET regress.shift = 0;
CREATE TABLE stale AS SELECT generate_series(1, 3) AS n;
SELECT compare('SELECT n FROM stale WHERE shifted(n) = 2');
CREATE INDEX ON stale USING xtree (shifted(n));
SELECT compare('SELECT n FROM stale WHERE shifted(n) = 2');
SET regress.shift = 1;
SELECT compare('SELECT n FROM stale WHERE shifted(n) = 2');
DROP TABLE stale;
DROP FUNCTION shifted;
