"""What a kept cluster remembers of GiST's runs, for later runs of xtree alone."""

from .contest import Entry
from .race import agree
from .session import Session, Settings


def key(session: Session, sql: str, settings: Settings) -> str:
    session.run("""CREATE TABLE IF NOT EXISTS gist_runs
                   (key text PRIMARY KEY, answer text, seconds float8)""")
    return f"md5($key${sql} {sorted(settings.items())}$key$)"


def remember(session: Session, gist: Entry, settings: Settings) -> None:
    session.run(f"""
        INSERT INTO gist_runs
        VALUES ({key(session, gist.sql, settings)}, '{gist.answer}', {gist.median})
        ON CONFLICT (key) DO UPDATE
        SET answer = excluded.answer, seconds = excluded.seconds""")


def recall(session: Session, xtree: Entry, settings: Settings) -> float | None:
    """GiST's seconds for the same query and settings. Its answer must be xtree's."""
    row = session.run(f"""SELECT seconds, answer FROM gist_runs
                          WHERE key = {key(session, xtree.sql, settings)}""")
    if not row:
        return None
    seconds, answer = row.split("|", 1)
    agree({"xtree": xtree.answer, "GiST, earlier": answer})
    return float(seconds)
