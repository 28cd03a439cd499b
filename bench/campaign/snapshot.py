"""Readers work on a private copy of the store, so that none can write to it or harm a run.

SQLite itself writes when it only reads: it rolls back a journal that it takes for abandoned.
"""

import filecmp
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from chorebench.bench.campaign.database import sqlite_address
from chorebench.bench.campaign.locking import is_held_without_locks
from chorebench.models.errors import InputError

PATIENCE_SECONDS, PAUSE_SECONDS = 60, 0.02


@contextmanager
def snapshot(store: Path) -> Iterator[Path]:
    """A copy that holds all that had been committed at some moment, and nothing else."""
    until = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < until:
        with tempfile.TemporaryDirectory(prefix="chorebench-") as folder:
            copy = Path(folder, store.name)
            if _copied_under_a_lock(store, copy) or _copied_between_commits(store, copy):
                yield copy
                return
        time.sleep(PAUSE_SECONDS)
    raise InputError(f"{store} changes faster than it can be read; try again when its run ends")


def _copied_under_a_lock(store: Path, copy: Path) -> bool:
    """It fails where locks do, and beside the journal of a run that was killed."""
    if is_held_without_locks(store.parent):
        return False
    address = f"{sqlite_address(store.absolute())}?mode=ro"
    try:
        with (
            closing(sqlite3.connect(address, uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            source.execute("BEGIN").execute("SELECT count(*) FROM sqlite_master").fetchall()
            source.backup(target)
    except sqlite3.DatabaseError:
        return False
    return not is_held_without_locks(store.parent)


def _copied_between_commits(store: Path, copy: Path) -> bool:
    """If the file stayed the same while its journal was copied, the two belong together."""
    shutil.copyfile(store, copy)
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{store}-journal", f"{copy}-journal")
    return filecmp.cmp(store, copy, shallow=False)
