"""``chorebench init``."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from chorebench.models.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
) -> None:
    """Write a commented campaign, and an algorithm to start from.

    \b
    Example:
      chorebench init my-study
    """
    files = [Path(__file__).with_name("starter") / name for name in ("campaign.toml", "mine.py")]
    for file in files:
        if (folder / file.name).exists():
            raise InputError(f"{folder / file.name} exists; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    print(f"wrote campaign.toml and mine.py to {folder}")
    print(f"next: chorebench run {folder / 'campaign.toml'} --out {folder / 'out'}")
