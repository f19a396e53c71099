"""Draws a spatial join at random: its tables, its form, and what misleads the planner."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import TypeVar

from .synthetic import KEYS, PLACINGS, ROWS, SHAPES, SIDE, SITES, SMALL, Layer

Choice = TypeVar("Choice")

# A draw is taken again if a good plan would test more pairs than this.
MOST_PAIRS = 150_000
VERTICES_A_PAIR = 20  # so many vertices of a large shape count as one more pair

ROW_WEIGHTS = (1, 1, 1, 2, 4, 4)  # a wrong plan loses little on small tables

# A call that the planner cannot see into, as in a user's function.
OPAQUE_CALL = """
    CREATE FUNCTION pg_temp.meets(a geometry, b geometry) RETURNS bool IMMUTABLE STRICT
    AS $$ BEGIN RETURN ST_Intersects(a, b); END $$ LANGUAGE plpgsql"""

# Each form is a query for one column. {pair} is a number made from both rows, and
# {outer} one made from the outer row.
FORMS = {
    "inner join": "SELECT {pair} FROM {a} JOIN {b} ON {on} WHERE {where}",
    "left join": "SELECT {pair} FROM {a} LEFT JOIN {b} ON {on} WHERE {where}",
    "semi join":
        "SELECT {outer} FROM {a} WHERE {where} AND EXISTS (SELECT FROM {b} WHERE {on})",
    "anti join": "SELECT {outer} FROM {a} "
                 "WHERE {where} AND NOT EXISTS (SELECT FROM {b} WHERE {on})",
    "EXISTS under OR": "SELECT {outer} FROM {a} WHERE {where} "
                       "AND (a.id < 0 OR EXISTS (SELECT FROM {b} WHERE {on}))",
    "subquery": "SELECT (SELECT sum({pair}) FROM {b} WHERE {on}) FROM {a} WHERE {where}",
    "LATERAL first match": "SELECT {outer} FROM {a}, "
                           "LATERAL (SELECT FROM {b} WHERE {on} LIMIT 1) m WHERE {where}",
    "LATERAL join": "SELECT m.v FROM {a} LEFT JOIN LATERAL "
                    "(SELECT {pair} AS v FROM {b} WHERE {on}) m ON true WHERE {where}",
}
FORM_WEIGHTS = dict.fromkeys(FORMS, 1) | {
    "inner join": 6, "left join": 3, "semi join": 3, "anti join": 3}

PREDICATES = {"ST_Intersects": 6, "ST_DWithin": 6, "ST_Contains": 2, "ST_Within": 2,
              "ST_Covers": 1, "ST_Touches": 1, "ST_Overlaps": 1, "ST_Crosses": 1, "&&": 1}
# These hold for most pairs whose boxes meet, so a search for one match ends soon.
MOSTLY_TRUE = ("ST_Intersects", "ST_DWithin", "&&")

# The indexes of the outer and the inner table on xtree's side of the contest.
INDEXES = {("xtree", "xtree"): 6, ("xtree", "scan"): 2, ("scan", "xtree"): 2,
           ("scan", "scan"): 1, ("gist", "gist"): 3, ("gist", "scan"): 1,
           ("scan", "gist"): 1}


def pick(random: Random, weights: Mapping[Choice, int]) -> Choice:
    return random.choices(list(weights), list(weights.values()))[0]


@dataclass(frozen=True)
class Side:
    layer: Layer
    estimate: str

    @classmethod
    def drawn(cls, random: Random, placing: str) -> "Side":
        """Only a table of 1,000 rows or more can be misjudged a thousandfold."""
        estimate = pick(random, {"right": 4, "too low": 1, "too high": 2})
        rows = pick(random, {rows: weight for rows, weight in zip(ROWS, ROW_WEIGHTS)
                             if estimate == "right" or rows >= 1000})
        shape = pick(random, dict.fromkeys(SHAPES, 2) | {"points": 5, "lines": 1})
        layout = pick(random, {"plain": 6, "wide": 1, "partitioned": 1})
        if (estimate, shape) == ("right", "mixed") and rows > 1 and random.random() < 0.5:
            estimate = "right, but only small shapes"
        return cls(Layer(placing, shape, rows, layout), estimate)

    @property
    def rows(self) -> int:
        """About how many pass the filter."""
        return self.layer.rows // (1000 if self.estimate == "too high" else 1)

    @property
    def radii(self) -> Mapping[int, float]:
        return SHAPES["small" if "small" in self.estimate else self.layer.shape]

    def filters(self, alias: str) -> list[str]:
        """Without statistics the planner takes = to pass 1/200 of the rows, > to pass
        a third, CASE a half, and <> nearly all.
        """
        return {"right, but only small shapes": [f"{alias}.is_small"],
                "too low": [f"{alias}.id * 0 = 0", f"{alias}.id + 0 > 0",
                            f"CASE WHEN {alias}.id > 0 THEN true END"],
                "too high": [f"({alias}.id > {self.rows})::int <> 1"],
                }.get(self.estimate, [])


@dataclass(frozen=True)
class Draw:
    a: Side  # the outer side, as the query is written
    b: Side
    methods: tuple[str, str]
    form: str
    predicate: str
    radius: int  # of ST_DWithin
    radius_in_column: bool
    key: str  # the column of an equality beside the call, if any
    limit: int | None
    rescans: int
    rescanned: str  # the aliases whose filter changes with each rescan
    generic: bool
    above: str  # a function that is called for each pair found, if any

    @classmethod
    def drawn(cls, random: Random) -> "Draw":
        a = Side.drawn(random, pick(random, {"dense": 3, "sparse": 1}))
        b = Side.drawn(random, "b")
        predicate = pick(random, PREDICATES)
        return cls(
            a, b, pick(random, INDEXES), pick(random, FORM_WEIGHTS), predicate,
            radius=pick(random, {1: 2, 10: 1, 300: 1}) * (predicate == "ST_DWithin"),
            radius_in_column=random.random() < 0.25,
            key=pick(random, {"": 10, "rare": 1, "rare_indexed": 2, "common": 1,
                              "common_indexed": 1}),
            limit=pick(random, {None: 8, 1: 1, 100: 1}),
            rescans=pick(random, {1: 8, 10: 1, 200: 1}),
            rescanned=random.choice(["a", "b", "ab"]),
            generic=random.random() < 0.2,
            above=pick(random, {"": 8, "ST_Intersects": 1, "pg_temp.meets": 1}))

    @property
    def tables(self) -> dict[str, str]:
        return dict(zip((self.a.layer.name, self.b.layer.name), self.methods))

    @property
    def parameters(self) -> tuple[str, ...]:
        values = (f"{self.radius}::float8", f"{self.limit or 0}::int", "0::int")
        return values if self.generic else ()

    def chance_to_meet(self) -> float:
        """The share of all pairs whose boxes meet."""
        spread = PLACINGS[self.a.layer.placing]
        chance = sum(
            share_a * share_b
            * min(1, (2 * (radius_a + radius_b + self.radius) / SIDE)) ** 2 / spread ** 2
            for radius_a, share_a in self.a.radii.items()
            for radius_b, share_b in self.b.radii.items())
        if self.a.layer.placing == "dense":
            chance += 1 / min(SITES, max(self.a.rows, self.b.rows))
        return min(1, chance)

    def pairs_to_test(self) -> float:
        """About how much work the best plan has, whichever index it uses."""
        pairs = self.a.rows * self.b.rows * self.chance_to_meet()
        if self.key:
            pairs /= KEYS[self.key.removesuffix("_indexed")]
        if self.predicate in MOSTLY_TRUE:
            if "{outer}" in FORMS[self.form]:
                pairs = min(pairs, self.a.rows)
            if self.limit and self.form != "anti join":
                per_row = pairs / self.a.rows if self.form == "subquery" else 1
                pairs = min(pairs, self.limit * per_row)
        vertices = sum(side.layer.large_vertices for side in (self.a, self.b)
                       if max(side.radii) > SMALL)
        rows_read = 0 if self.limit else min(self.a.layer.rows, self.b.layer.rows)
        return self.rescans * (pairs * (1 + vertices / VERTICES_A_PAIR) + rows_read)

    def call(self) -> str:
        if self.predicate == "&&":
            return "a.geom && b.geom"
        if self.predicate != "ST_DWithin":
            return f"{self.predicate}(a.geom, b.geom)"
        radius = "$1" if self.generic else str(self.radius)
        if self.radius_in_column:
            radius = f"a.reach * {radius}"
        return f"ST_DWithin(a.geom, b.geom, {radius})"

    def outputs(self) -> dict[str, str]:
        """Numbers that need a wide row's note, and the call above the join."""
        outer, inner = (f"{alias}.id" + f" + ascii({alias}.note)"
                        * (side.layer.layout == "wide")
                        for alias, side in (("a", self.a), ("b", self.b)))
        if self.above:
            a_is_larger = max(self.a.radii) >= max(self.b.radii)
            large, small = ("a", "b") if a_is_larger else ("b", "a")
            inner += (f" + {self.above}({large}.geom, "
                      f"ST_Translate({small}.geom, 1, 0))::int")
        return {"outer": outer, "pair": f"({outer}) # coalesce({inner}, 0)"}

    @property
    def sql(self) -> str:
        """A query for one row. Which rows a LIMIT leaves is open, so they are counted."""
        conditions = {"a": self.a.filters("a"), "b": [self.call(), *self.b.filters("b")]}
        if self.key:
            conditions["b"].append(f"a.{self.key} = b.{self.key}")
        if self.generic:
            conditions["a"].append("a.id <> $3")
        for alias in self.rescanned if self.rescans > 1 else "":
            conditions[alias].append(f"{alias}.id <> -n")
        rows = FORMS[self.form].format(
            a=f"{self.a.layer.name} a", b=f"{self.b.layer.name} b",
            on=" AND ".join(conditions["b"]),
            where=" AND ".join(conditions["a"]) or "true", **self.outputs())
        total = "count(*) + coalesce(sum(v), 0)"
        if self.limit:
            rows += f" LIMIT {'$2' if self.generic else self.limit}"
            total = "count(coalesce(v, 0))"
        query = f"SELECT {total} FROM ({rows}) answer (v)"
        if self.rescans > 1:
            query = f"SELECT sum(({query})) FROM generate_series(1, {self.rescans}) n"
        return query

    @property
    def description(self) -> str:
        """What the SQL does not show."""
        sides = [f"{alias}: {side.rows:,} rows, estimate {side.estimate}, "
                 + ("no index" if method == "scan" else f"{method} index")
                 for alias, side, method in zip("ab", (self.a, self.b), self.methods)]
        if self.generic:
            sides.append(f"generic plan for {', '.join(self.parameters)}")
        return "; ".join(sides)


def draw(seed: int, number: int) -> Draw:
    """A draw depends on no other, so that it can be run alone."""
    random = Random(f"{seed} {number}")
    while (drawn := Draw.drawn(random)).pairs_to_test() > MOST_PAIRS:
        pass
    return drawn
