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
from chorebench.bench.campaign.locking import is_held_beyond_our_locks
from chorebench.models.errors import InputError

PATIENCE_SECONDS = 60
PAUSE_SECONDS = 0.02


@contextmanager
def snapshot(store: Path) -> Iterator[Path]:
    """Yield a copy that holds all that had been committed at some moment, and nothing else."""
    until = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < until:
        with tempfile.TemporaryDirectory(prefix="chorebench-") as folder:
            copy = Path(folder, store.name)
            if _copy_under_a_lock(store, copy) or _copy_between_commits(store, copy):
                yield copy
                return
        time.sleep(PAUSE_SECONDS)
    raise InputError(f"{store} changes faster than it can be read; try again when its run ends")


def _copy_under_a_lock(store: Path, copy: Path) -> bool:
    """Return False where locks do not bind the writer, and beside the journal of a killed run."""
    if is_held_beyond_our_locks(store.parent):
        return False
    address = f"{sqlite_address(store.absolute())}?mode=ro"
    try:
        with (
            closing(sqlite3.connect(address, uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            # The first read of a transaction takes the lock, which then lasts through the backup.
            source.execute("BEGIN")
            source.execute("SELECT count(*) FROM sqlite_master").fetchall()
            source.backup(target)
    except sqlite3.DatabaseError:
        return False
    return not is_held_beyond_our_locks(store.parent)


def _copy_between_commits(store: Path, copy: Path) -> bool:
    """Return whether the file stayed the same while its journal was copied, so that the two fit."""
    shutil.copyfile(store, copy)
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{store}-journal", f"{copy}-journal")
    return filecmp.cmp(store, copy, shallow=False)
