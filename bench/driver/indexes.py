"""The indexes that compete: building, sizing, and letting the planner see just one."""

import re
from dataclasses import dataclass

from .session import Failure, Session, Settings

METHODS = {"xtree": "xtree", "gist": "GiST", "spgist": "SP-GiST"}  # and their titles

# xtree also serves queries that use none of its indexes, unless these are off.
WITH_XTREE = {"xtree.enable_outlines": "on", "xtree.enable_join": "on"}
WITHOUT_XTREE = dict.fromkeys(WITH_XTREE, "off")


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
        session.run(f"""
            DROP INDEX IF EXISTS {self.name};
            SELECT pg_prewarm('{self.table}');
            CHECKPOINT""")
        return session.seconds(self.definition)

    def size(self, session: Session) -> float:
        function = "xtree_index_size" if self.method == "xtree" else "pg_relation_size"
        return session.number(f"SELECT {function}('{self.name}')")

    def warm(self, session: Session) -> None:
        if self.method != "scan":
            function = "xtree_prewarm" if self.method == "xtree" else "pg_prewarm"
            session.run(f"SELECT {function}('{self.name}')")

    def flush(self, session: Session) -> float:
        """Finish the work that inserts left for later; return the seconds."""
        if self.method != "xtree":
            return 0
        return session.seconds(f"SELECT xtree_flush('{self.name}')")

    def choose(self, session: Session, flag: str = "indisvalid") -> None:
        """Hide the table's other indexes, so that all contenders can share one heap.

        The planner goes by indisvalid, and inserts go by indisready. Only a
        throwaway cluster should have its catalog changed so. The session also
        gets this contender's settings.
        """
        session.set(self.settings)
        wanted = f"(indexrelid::regclass::text = '{self.name}')"
        session.run(f"""
            UPDATE pg_index SET {flag} = {wanted}
            WHERE indrelid = '{self.table}'::regclass AND {flag} <> {wanted}""")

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
