"""A user's command line as a value: it can be sent to another machine, and it has a fingerprint."""

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from chorebench.models.errors import InputError, warn
from chorebench.models.limits import MAX_FILE_BYTES, check_limit
from chorebench.solvers.solver import fingerprint_of

# An argument that names a script is code too. Any other file may be one that the program writes.
SCRIPTS = re.compile(
    r"\.(awk|bash|[cm]?js|go|jar|java|jl|lua|m|php|pl|py|r|rb|sh|tcl|ts|zsh)$", re.IGNORECASE
)


class CodeFile(NamedTuple):
    path: Path
    digest: str
    content: bytes | None  # None for a program on the PATH, which each machine has itself


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    folder: Path
    files: dict[int, CodeFile]  # by the position of the word that names each

    @classmethod
    def read(cls, words: list[str], folder: Path) -> "Command":
        folder = folder.absolute()
        files = {0: _program(words[0], folder)}
        for position, word in list(enumerate(words))[1:]:
            if os.path.isfile(path := folder / word) and SCRIPTS.search(word):
                files[position] = _kept(path)
            elif os.path.isfile(path) or os.path.isfile(folder / word.partition("=")[2]):
                warn(f"{words[0]}: the file in {word} is not watched; if it changes, give --fresh")
        return cls(tuple(words), folder, files)

    @property
    def fingerprint(self) -> str:
        """The paths count too: equal launchers in two folders may start different programs."""
        digests = [file.digest for file in self.files.values()]
        return fingerprint_of(repr((self.words, digests)).encode())

    @contextmanager
    def at_hand(self) -> Iterator[tuple[list[str], Path, bool]]:
        """The words to run, and where. If a file is not here as it was read, a copy stands in.

        The last value says whether one does.
        """
        words, absent = list(self.words), {}
        for position, file in self.files.items():
            path = Path(shutil.which(words[position]) or "") if file.content is None else file.path
            words[position] = str(path)
            if _digest_at(path) == file.digest:
                continue
            if file.content is None:
                raise InputError(f"this machine's {self.words[0]} is not the run's; install that")
            absent[position] = file.content
        if not absent and self.folder.is_dir():
            yield words, self.folder, False
            return
        with tempfile.TemporaryDirectory(prefix="chorebench-") as private:
            for position, content in absent.items():
                copy = Path(private, str(position), self.files[position].path.name)
                copy.parent.mkdir()
                copy.write_bytes(content)
                copy.chmod(0o700)
                words[position] = str(copy)
            yield words, self.folder if self.folder.is_dir() else Path(private), bool(absent)


def words_of(text: str, folder: Path) -> list[str]:
    """One file's name, which may hold spaces; or else words, which may be quoted."""
    try:
        words = [text] if os.path.isfile(folder / os.path.expanduser(text)) else shlex.split(text)
    except ValueError as error:
        raise InputError(str(error).lower()) from None
    if not words:
        raise InputError("name the program too, as in exec:./solver")
    if "\0" in text:
        raise InputError("a command cannot hold a null character")
    return words


def _program(name: str, folder: Path) -> CodeFile:
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path):
        if not os.access(path, os.X_OK):
            raise InputError(
                f"{name} is not executable; compile it, run chmod +x on it, "
                "or put its interpreter before it, as in 'exec:julia solver.jl'"
            )
        return _kept(path)
    if os.sep in name or not (installed := shutil.which(name)):
        raise InputError(f"there is no program {name}")
    return CodeFile(Path(installed), _digest_at(Path(installed)), None)


def _kept(path: Path) -> CodeFile:
    check_limit(f"the size of {path.name}", path.stat().st_size, MAX_FILE_BYTES)
    return CodeFile(path, fingerprint_of(content := path.read_bytes()), content)


def _digest_at(path: Path) -> str:
    try:
        state = path.stat()
        return _digest_of(path, state.st_ino, state.st_size, state.st_ctime_ns)
    except OSError:
        return ""


@lru_cache(64)
def _digest_of(path: Path, *_state: int) -> str:
    """The file is read again only when its state has changed."""
    return fingerprint_of(path.read_bytes())
