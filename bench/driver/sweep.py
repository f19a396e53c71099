"""Looks among random joins for those at which xtree loses to GiST or to itself."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from .context import Context
from .draws import OPAQUE_CALL, Draw, draw
from .duel import AGAINST_GIST, Duel, least
from .figures import Figure, mean_of
from .race import agree
from .session import Failure, say

DRAWS = 200
WORST = 10
PATIENCE = 1.5  # seconds for one run
# Turns and the seconds for all of them: at first, and for a draw among the worst.
FIRST_TURNS, FIRST_BUDGET = 2, 0.3
MORE_TURNS, MORE_BUDGET = 5, 1.5


def check_by_indexes(context: Context, drawn: Draw, duel: Duel) -> bool:
    """If PostGIS was cut off for want of an index, ask it again with both."""
    if not duel.xtree.seconds or duel.gist.seconds or "scan" not in drawn.methods:
        return bool(duel.xtree.seconds and duel.gist.seconds)
    helped = replace(duel.gist, seconds=[],
                     indexes=[context.index(table, "gist") for table in drawn.tables])
    if helped.run_within(context.session, PATIENCE / 2):
        agree({"xtree": duel.xtree.answer, "GiST on both tables": helped.answer})
    return bool(helped.seconds)


def show_draw(context: Context, number: int) -> Iterator[Figure]:
    drawn = draw(context.options.seed, number)
    print(f"\n{drawn.description}\n{drawn.sql}")
    duel = Duel(context, drawn.sql, drawn.tables, drawn.parameters)
    duel.turns(MORE_TURNS, 10 * PATIENCE, 10 * MORE_BUDGET)
    for name, entry in duel.entries.items():
        print(f"\n{name}: {'' if entry.seconds else 'cut off after '}"
              f"{least(entry) * 1e3:,.3f} ms")
        print(entry.plan(context.session,
                         "ANALYZE, BUFFERS, TIMING OFF" if entry.seconds else "COSTS"))
    yield duel.against_gist(f"draw {number}")
    if duel.others:
        yield duel.against_own(f"draw {number}, against its own plans")


def worst(duels: Mapping[int, Duel], ratio: Callable[[Duel], float],
          confirmed: set[int]) -> list[int]:
    """The draws of the highest ratios. Each is measured again before it counts."""
    while True:
        numbers = sorted(duels, key=lambda number: -ratio(duels[number]))[:WORST]
        doubted = [number for number in numbers if number not in confirmed]
        if not doubted:
            return numbers
        duels[doubted[0]].turns(MORE_TURNS, 2 * PATIENCE, MORE_BUDGET)
        confirmed.add(doubted[0])


def sweep(context: Context) -> Iterator[Figure]:
    if "xtree" not in context.methods:
        return
    options = context.options
    context.session.run(OPAQUE_CALL)
    if options.draw is not None:
        yield from show_draw(context, options.draw)
        return

    draws = {number: draw(options.seed, number) for number in range(1, options.draws + 1)}
    duels, compared = {}, 0
    for number, drawn in draws.items():
        try:
            duel = Duel(context, drawn.sql, drawn.tables, drawn.parameters)
            duel.turns(FIRST_TURNS, PATIENCE, FIRST_BUDGET)
            compared += check_by_indexes(context, drawn, duel)
        except Failure as failure:
            raise Failure(f"draw {number} of seed {options.seed}: {failure}") from None
        if duel.is_decided:
            duels[number] = duel
        if number % 20 == 0:
            say(f"{number} of {options.draws} draws")

    confirmed: set[int] = set()
    with_others = {number: duel for number, duel in duels.items() if duel.others}
    against_own = worst(with_others, Duel.ratio_to_own, confirmed)
    for number in worst(duels, Duel.ratio_to_gist, confirmed):
        yield duels[number].against_gist(
            f"draw {number}", draws[number].description, draws[number].sql)
    for number in against_own:
        yield duels[number].against_own(f"draw {number}, against its own plans",
                                        draws[number].description, draws[number].sql)
    if duels:
        ratios = [duel.ratio_to_gist() for duel in duels.values()]
        yield mean_of(
            f"sweep of seed {options.seed}", ratios,
            f"times GiST's time; {sum(ratio > AGAINST_GIST for ratio in ratios)} of "
            f"{len(duels)} draws above the limit; {len(draws) - len(duels)} more with "
            f"both cut off; {compared} answers compared with PostGIS's", AGAINST_GIST)
