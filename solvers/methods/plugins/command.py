"""A user's command line as a value: it can be sent to another machine, and it has a fingerprint."""

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from chorebench.models.errors import InputError
from chorebench.models.limits import MAX_FILE_BYTES, check_limit
from chorebench.solvers.contract.solver import fingerprint_of
from chorebench.solvers.methods.plugins.digests import digest_at

_SCRIPT_ENDING = re.compile(
    r"\.(awk|bash|[cm]?js|go|jar|java|jl|lua|m|php|pl|py|r|rb|sh|tcl|ts|zsh)$", re.IGNORECASE
)


class CodeFile(NamedTuple):
    """A program or a script, as it was when the command was read."""

    path: Path
    digest: str
    content: bytes | None  # It is None for a program on the PATH, which each machine has itself.


class LocalCommand(NamedTuple):
    """A command as it can be run on this machine now."""

    words: list[str]
    folder: Path
    uses_copies: bool


@dataclass(frozen=True)
class Command:
    words: tuple[str, ...]
    folder: Path
    files: dict[int, CodeFile]  # Each stands under the position of the word that names it.

    @classmethod
    def read(cls, words: list[str], folder: Path) -> "Command":
        folder = folder.absolute()
        files = {0: _program_file(words[0], folder)}
        for position, argument in enumerate(words[1:], start=1):
            if names_a_script(argument, folder):
                files[position] = _with_content(folder / argument)
        return cls(tuple(words), folder, files)

    @property
    def fingerprint(self) -> str:
        """The paths count too, as equal launchers in two folders may start different programs."""
        digests = [file.digest for file in self.files.values()]
        return fingerprint_of(repr((self.words, digests)).encode())

    @contextmanager
    def on_this_machine(self) -> Iterator[LocalCommand]:
        """If a file is not here as it was read, a temporary copy stands in for it."""
        words = list(self.words)
        to_copy: dict[int, bytes] = {}
        for position, file in self.files.items():
            if file.content is None:
                words[position] = _same_program_on_the_path(words[position], file.digest)
            elif digest_at(file.path) == file.digest:
                words[position] = str(file.path)
            else:
                to_copy[position] = file.content
        if not to_copy and self.folder.is_dir():
            yield LocalCommand(words, self.folder, uses_copies=False)
            return
        with tempfile.TemporaryDirectory(prefix="chorebench-") as temporary:
            for position, content in to_copy.items():
                copy = Path(temporary, str(position), self.files[position].path.name)
                _write_executable(copy, content)
                words[position] = str(copy)
            folder = self.folder if self.folder.is_dir() else Path(temporary)
            yield LocalCommand(words, folder, uses_copies=bool(to_copy))


def words_of(text: str, folder: Path) -> list[str]:
    """The text is one file's name, which may hold spaces, or else words, which may be quoted."""
    if os.path.isfile(folder / os.path.expanduser(text)):
        return [text]
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(str(error).lower()) from None
    if not words:
        raise InputError("name the program too, as in exec:./solver")
    if "\0" in text:
        raise InputError("a command cannot hold a null character")
    return words


def names_a_script(argument: str, folder: Path) -> bool:
    """A script is code too. Any other file in an argument may be one that the program writes."""
    return os.path.isfile(folder / argument) and _SCRIPT_ENDING.search(argument) is not None


def _program_file(name: str, folder: Path) -> CodeFile:
    path = folder / os.path.expanduser(name)
    if os.path.isfile(path):
        if not os.access(path, os.X_OK):
            raise InputError(
                f"{name} is not executable; compile it, run chmod +x on it, "
                "or put its interpreter before it, as in 'exec:julia solver.jl'"
            )
        return _with_content(path)
    installed = None if os.sep in name else shutil.which(name)
    if installed is None:
        raise InputError(f"there is no program {name}")
    return CodeFile(Path(installed), digest_at(Path(installed)), content=None)


def _with_content(path: Path) -> CodeFile:
    check_limit(f"the size of {path.name}", path.stat().st_size, MAX_FILE_BYTES)
    content = path.read_bytes()
    return CodeFile(path, fingerprint_of(content), content)


def _same_program_on_the_path(name: str, digest: str) -> str:
    path = Path(shutil.which(name) or "")
    if digest_at(path) != digest:
        raise InputError(f"this machine's {name} is not the run's; install that")
    return str(path)


def _write_executable(path: Path, content: bytes) -> None:
    path.parent.mkdir()
    path.write_bytes(content)
    path.chmod(0o700)
