"""The indexes that compete: building, sizing, and letting the planner see just one."""

import re
from dataclasses import dataclass

from .session import Failure, Session, Settings

METHODS = {"xtree": "xtree", "gist": "GiST", "spgist": "SP-GiST"}  # and their titles

# xtree also serves queries that use none of its indexes, unless these are off.
WITH_XTREE = {"xtree.enable_outlines": "on", "xtree.enable_join": "on"}
WITHOUT_XTREE = dict.fromkeys(WITH_XTREE, "off")
JOIN_WAY = "xtree.join_way"  # which older builds lack


def parts_of(relation: str) -> str:
    """SQL for the rows of pg_class that store a table or index, partitioned or not."""
    return f"""(SELECT * FROM pg_class WHERE relkind IN ('r', 'i')
        AND coalesce(pg_partition_root(oid), oid) = '{relation}'::regclass) part"""


def warm_table(session: Session, table: str) -> None:
    session.run(f"""
        SELECT count(pg_prewarm(stored))
        FROM {parts_of(table)}, unnest(ARRAY[oid, reltoastrelid]) stored
        WHERE stored <> 0""")


@dataclass(frozen=True)
class Index:
    """An index on a table. The method "scan" stands for having none."""

    table: str
    method: str
    key: str = "geom"
    options: str = ""
    variant: str = ""  # tells apart two indexes of one method

    @property
    def contender(self) -> str:
        return self.variant or self.method

    @property
    def name(self) -> str:
        return f"{self.table}_{self.contender}"

    @property
    def settings(self) -> Settings:
        return WITH_XTREE if self.method == "xtree" else WITHOUT_XTREE

    @property
    def definition(self) -> str:
        options = f" WITH ({self.options})" if self.options else ""
        return (f"CREATE INDEX {self.name} ON {self.table} "
                f"USING {self.method} ({self.key}){options}")

    def build(self, session: Session) -> float:
        """Build anew, from a warm table and after a checkpoint; return the seconds."""
        warm_table(session, self.table)
        session.run(f"DROP INDEX IF EXISTS {self.name}; CHECKPOINT")
        return session.seconds(self.definition)

    def size(self, session: Session) -> float:
        function = "xtree_index_size" if self.method == "xtree" else "pg_relation_size"
        return session.number(f"SELECT {function}('{self.name}')")

    def warm(self, session: Session) -> None:
        if self.method != "scan":
            function = "xtree_prewarm" if self.method == "xtree" else "pg_prewarm"
            session.run(f"SELECT {function}(oid) FROM {parts_of(self.name)}")

    def flush(self, session: Session) -> float:
        """Finish the work that inserts left for later; return the seconds."""
        if self.method != "xtree":
            return 0
        return session.seconds(f"SELECT xtree_flush('{self.name}')")

    def choose(self, session: Session, flag: str = "indisvalid") -> None:
        """Hide the table's other indexes but btrees, so that contenders share a heap.

        The planner goes by indisvalid, and inserts go by indisready. Only a
        throwaway cluster should have its catalog changed so. The session also
        gets this contender's settings.
        """
        session.set(self.settings)
        wanted = f"""(coalesce(pg_partition_root(indexrelid), indexrelid)::regclass::text
                      = '{self.name}')"""
        session.run(f"""
            UPDATE pg_index SET {flag} = {wanted}
            FROM pg_class c JOIN pg_am am ON am.oid = c.relam
            WHERE c.oid = indexrelid AND amname <> 'btree' AND {flag} <> {wanted}
                AND indrelid = ANY (ARRAY(
                    SELECT relid::oid FROM pg_partition_tree('{self.table}')
                    UNION SELECT '{self.table}'::regclass))""")

    def check_plan(self, session: Session, query: str) -> str:
        """Return how a query uses this index, which it must."""
        plan = session.run(f"EXPLAIN (COSTS OFF) {query}")
        ways = {"index-only scan": f"Index Only Scan using {self.name}",
                "index scan": f"Index Scan using {self.name}",
                "bitmap scan": f"Bitmap Index Scan on {self.name}"}
        if self.method == "scan":
            ways = {"table scan": f"Seq Scan on {self.table}"}
        for way, line in ways.items():
            if re.search(rf"{line}\b", plan):
                return way
        raise Failure(f"the plan does not use {self.name}:\n{plan}")
