"""What `run` was given, as one campaign: a campaign file, instance files, instances or suites."""

import copy
from collections.abc import Iterable, Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from chorebench.bench.campaign.settings import (
    BUILT_IN,
    Case,
    checked_campaign,
    for_the_reader,
    read_campaign,
)
from chorebench.bench.files.options import READ_KEYS
from chorebench.bench.suites.suite import suite
from chorebench.models.errors import InputError, located, quoted
from chorebench.models.instance import Instance
from chorebench.models.limits import MAX_CAMPAIGN_CELLS, MAX_CAMPAIGN_INSTANCES, check_limit
from chorebench.models.rules import keywords


class Sources:
    def __init__(self, sources: Iterable[Any], overrides: dict[str, Any]) -> None:
        given = list(_flattened(sources))
        self._instances = [each for each in given if isinstance(each, Instance)]
        paths = [Path(each) for each in given if not isinstance(each, Instance)]
        settings: dict[str, Any] = {"instances": [{"files": [str(path)]} for path in paths]}
        self._folder, self.place = Path(), ""
        if any(path.suffix.lower() == ".toml" for path in paths):
            if len(given) > 1:
                raise InputError("give one campaign file, or instance files only")
            settings, self._folder = read_campaign(paths[0]), paths[0].parent
            self.place = str(paths[0])
        overrides = {key: value for key, value in overrides.items() if value is not None}
        self._rules = {key: overrides.pop(key) for key in keywords() if key in overrides}
        self._reading = {key: overrides.pop(key) for key in READ_KEYS if key in overrides}
        if not sources and not overrides.keys() & {"instances", "suite"}:
            settings = read_campaign(BUILT_IN)
        self.campaign = checked_campaign(settings | overrides, self.place)
        self._rules = for_the_reader(self.campaign.model_dump(exclude_none=True)) | self._rules
        self._reading |= for_the_reader(self._rules)
        # A function's file is relative to where it is named.
        self.code_folders = {
            key: Path() if key in overrides else self._folder
            for key in ("fairness", "algorithms", "answers", "measures", "watch")
        }
        with located(self.place):
            self._instances += chain.from_iterable(map(suite, dict.fromkeys(self.campaign.suite)))
            count = sum(source.size for source in self.campaign.instances)
            check_limit("the number of instances", count, MAX_CAMPAIGN_INSTANCES)
            cells = sum(source.cells for source in self.campaign.instances)
            check_limit("the number of costs in all", cells, MAX_CAMPAIGN_CELLS)
            if not self.campaign.instances and not self._instances:
                raise InputError("there are no instances")

    def cases(self) -> Iterator[Case]:
        """Every instance, under a name that no other has."""
        seed, copies = self.campaign.seed, dict[str, int]()
        listed = (
            source.cases(seed, self._folder, self._reading) for source in self.campaign.instances
        )
        own = (Case(copy.copy(each), str(each.family or "given")) for each in self._instances)
        for case in (each.under(self._rules) for each in chain(*listed, own)):
            name = case.instance.name
            while case.instance.name in copies:
                copies[name] += 1
                case.instance.name = f"{name} ({copies[name]})"
            copies[case.instance.name] = 1
            yield case


def _flattened(sources: Iterable[Any]) -> Iterator[Any]:
    for source in sources:
        if isinstance(source, (str, PathLike, Instance)):
            yield source
        elif isinstance(source, Iterable):
            yield from _flattened(source)
        else:
            raise InputError(f"expected a file or an Instance, but got {quoted(source)}")
