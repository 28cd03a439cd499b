"""Digests of users' files, which tell whether a file is still the one that a run began with."""

import hashlib
from functools import lru_cache
from pathlib import Path

_DIGITS = 16  # This is the length of every other fingerprint.


def digest_at(path: Path) -> str:
    """The digest of the file's content, or "" if it cannot be read."""
    try:
        state = path.stat()
        return _digest_of(path, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    except OSError:
        return ""


@lru_cache(maxsize=1 << 16)
def _digest_of(path: Path, *_state: int) -> str:
    """The file's state is part of the cache's key, so it is read again only when that changes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
