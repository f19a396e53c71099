"""Known traps: queries on which a wrong guess of the planner can make xtree lose."""

from collections.abc import Iterator
from dataclasses import dataclass

from .context import Context
from .duel import AGAINST_GIST, AGAINST_OWN, Duel
from .figures import Figure, mean_of
from .usage import temporary_megabytes, time_and_peak

PATIENCE = 30  # seconds for one run
BUDGET = 5  # seconds for all the turns of a trap
TURNS = 5


@dataclass(frozen=True)
class Trap:
    label: str
    sql: str
    indexed: tuple[str, ...]
    unindexed: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()  # for a generic plan
    shows_memory: bool = False
    stand_in: str = ""  # as an Entry has it

    def measure(self, context: Context) -> Figure:
        methods = (dict.fromkeys(self.indexed, "xtree")
                   | dict.fromkeys(self.unindexed, "scan"))
        duel = Duel(context, self.sql, methods, self.parameters, self.stand_in)
        duel.turns(TURNS, PATIENCE, BUDGET)
        ended = {name: entry for name, entry in duel.entries.items()
                 if entry.seconds and name not in duel.others}
        notes = ["temporary files: " + ", ".join(
            f"{name} {temporary_megabytes(context.session, entry):,.0f} MB"
            for name, entry in ended.items())]
        if self.shows_memory:
            notes.append("private memory: " + ", ".join(
                f"{name} {time_and_peak(entry)[1]:,.0f} MB"
                for name, entry in ended.items()))
        if duel.others:
            notes.append(f"{duel.ratio_to_own():.2f} times its best other plan "
                         f"({duel.best_other()}), of {AGAINST_OWN} allowed")
        return duel.against_gist(self.label, *notes)


def in_disc(vertices: int) -> str:
    return f"""
        SELECT count(*) FROM dots_in_parts
        WHERE ST_Intersects(geom, ST_Buffer(ST_Point(500, 500), 3, {vertices // 4}))"""


TRAPS = [
    Trap("ten rows that are taken for 13,000", """
        SELECT sum(d.id) FROM sites s JOIN dots_1m d ON ST_DWithin(d.geom, s.geom, 1)
        WHERE s.id + 0 > 39990""", ("dots_1m",), ("sites",)),
    Trap("a recursive query of 500 steps of one row", """
        WITH RECURSIVE reached AS (
            SELECT id, geom FROM nodes WHERE is_seed
            UNION
            SELECT n.id, n.geom
            FROM reached r JOIN nodes n ON ST_DWithin(r.geom, n.geom, 0.01))
        SELECT count(*) FROM reached""", ("nodes",)),
    Trap("a selective equality beside a wide radius", """
        SELECT count(*) FROM shops s
        JOIN homes h ON s.tenant = h.tenant AND ST_DWithin(s.geom, h.geom, s.reach)""",
         ("shops",), ("homes",)),
    Trap("a call on large polygons above the join", """
        SELECT count(*) FILTER (WHERE ST_Contains(z.geom, ST_Translate(s.geom, 11, 0)))
        FROM fine_discs z JOIN sites s ON ST_Contains(z.geom, s.geom)""",
         ("fine_discs", "sites")),
    Trap("a correlated EXISTS over a join", """
        SELECT count(*) FROM numbers n WHERE n.id < 0 OR EXISTS (
            SELECT FROM squares s JOIN dots_100k d ON ST_Intersects(s.geom, d.geom)
            WHERE s.id > n.id AND d.id > n.id)""",
         ("squares", "dots_100k"), ("numbers",)),
    Trap("NOT EXISTS with many pairs of polygons", """
        SELECT count(*), sum(hashtext(p::text)) FROM parcels_2k p
        WHERE NOT EXISTS (SELECT FROM discs d WHERE ST_DWithin(p.geom, d.geom, 1))""",
         ("parcels_2k", "discs")),
    Trap("NOT EXISTS for 300 areas among 1M points", """
        SELECT count(*) FROM areas a
        WHERE NOT EXISTS (SELECT FROM dots_1m d WHERE ST_Intersects(a.geom, d.geom))""",
         ("areas", "dots_1m")),
    Trap("a filter that leaves only the tiny shapes", """
        SELECT count(*) FROM districts a JOIN dots_1m d ON ST_Intersects(a.geom, d.geom)
        WHERE a.is_building""", ("districts", "dots_1m")),
    Trap("a constant of 800 kB on 300 partitions", in_disc(50_000), ("dots_in_parts",),
         shows_memory=True, stand_in=in_disc(32)),
    Trap("200,000 wide rows that are taken for 1,000", """
        SELECT count(*), sum(ascii(a.note)), sum(ascii(b.note)) FROM letters a
        LEFT JOIN replies b ON ST_DWithin(a.geom, b.geom, 0.5) AND length(b.note) = 960
        """, ("letters", "replies")),
    Trap("a generic plan for half of a shuffled table", """
        SELECT sum(id) FROM named_dots WHERE geom && ST_MakeEnvelope(0, 0, $1, 1000)""",
         ("named_dots",), parameters=("500::float8",)),
    Trap("a costly argument for each of many pairs", """
        SELECT count(*) FROM dots_10 d
        JOIN parcels_100k p ON ST_DWithin(ST_Buffer(d.geom, 40), p.geom, 1)""",
         ("parcels_100k",), ("dots_10",)),
]


def traps(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    ratios = []
    for trap in TRAPS:
        figure = trap.measure(context)
        ratios.append(figure.ratio or 1)
        yield figure
    yield mean_of("known traps", ratios, "times GiST's time", AGAINST_GIST)
