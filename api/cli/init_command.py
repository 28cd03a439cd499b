"""``chorebench init``."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from chorebench.models.errors import InputError

STARTER = Path(__file__).with_name("starter")
FILE_NAMES = ("campaign.toml", "mine.py")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
) -> None:
    """Write a commented campaign, and an algorithm to start from.

    \b
    Example:
      chorebench init my-study
    """
    for name in FILE_NAMES:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in FILE_NAMES:
        shutil.copyfile(STARTER / name, folder / name)
    print(f"wrote {' and '.join(FILE_NAMES)} to {folder}")
    print(f"next: chorebench run {folder / 'campaign.toml'} --out {folder / 'out'}")
