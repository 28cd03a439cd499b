"""The campaign file: its keys, their defaults, and the instances that it stands for."""

import glob
import tomllib
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from chorebench.bench.campaign.parameters import combinations, swept
from chorebench.bench.files.read import read_instances, with_further_rules
from chorebench.bench.files.text import decoded, read_bytes
from chorebench.bench.instances.families import generate, name_with
from chorebench.bench.instances.own_family import loaded_family
from chorebench.models.criteria import PAPER_CRITERIA
from chorebench.models.errors import InputError, located, unknown
from chorebench.models.instance import Instance
from chorebench.models.rules import keywords

BUILT_IN = Path(__file__).with_name("builtin.toml")

Item = TypeVar("Item")
OneOrMore = Annotated[
    list[Item],
    BeforeValidator(
        lambda value: list(value) if isinstance(value, (list, tuple, range)) else [value]
    ),
]
Size = Annotated[int, Field(ge=1)]
Word = Annotated[  # text, for which a path or a number may stand
    str, BeforeValidator(lambda v: str(v) if isinstance(v, Path) or type(v) in (int, float) else v)
]


Sweep = dict[str, OneOrMore[Any]]


def _name_or_function(value: Any) -> Any:
    if not (isinstance(value, str) or callable(value)):
        raise ValueError("expected a name or a function")
    return value


Code = Annotated[Any, AfterValidator(_name_or_function)]


class Case(NamedTuple):
    instance: Instance
    family: str
    from_file: bool = False

    def under(self, rules: dict[str, Any], named: Iterable[str] = ()) -> "Case":
        """Rules that a campaign sets become parameters, so that no mean pools them.

        The ``named`` ones go into the instance's name, as a family's parameters do.
        """
        if not rules:
            return self
        with located(self.instance.name):
            instance = with_further_rules(self.instance, rules)
        instance.params = instance.params | {k: v for k, v in rules.items() if k != "kind"}
        instance.name = name_with(instance.name, {key: rules[key] for key in named})
        return self._replace(instance=instance)


def for_the_reader(stated: dict[str, Any]) -> dict[str, Any]:
    """A file is read differently for goods and for raw units."""
    return {key: stated[key] for key in ("kind", "normalise") if key in stated}


class Source(BaseModel):
    """One ``[[instances]]`` table."""

    # Whatever else it has is one of the keywords of `Instance`.
    model_config = ConfigDict(extra="allow", strict=True)
    family: OneOrMore[Code] = []
    agents: OneOrMore[Size] = []
    items: OneOrMore[Size] = []
    count: Size = 1
    params: dict[str, Any] = {}
    sweep: Sweep = {}
    files: OneOrMore[str] = []
    read: dict[str, Any] = {}

    @model_validator(mode="after")
    def _has_known_keys(self) -> Self:
        for key in set(self.model_extra or ()) - set(keywords()):
            raise unknown("key", key, [*type(self).model_fields, *keywords()])
        return self

    @property
    def _draws(self) -> int:
        return self.count * combinations(self.sweep)

    @property
    def size(self) -> int:
        """How many instances it stands for, counting a pattern of files as one."""
        return (
            len(self.family or self.files)
            * (len(self.agents) or 1)
            * (len(self.items) or 1)
            * self._draws
        )

    @property
    def cells(self) -> int:
        """How many costs it generates, counting a family's own size as 1."""
        return len(self.family) * (sum(self.agents) or 1) * (sum(self.items) or 1) * self._draws

    def cases(self, first_seed: int, folder: Path, reading: dict[str, Any]) -> Iterator[Case]:
        stated = self.model_extra or {}
        fixed = {key: stated[key] for key in keywords() if stated.get(key) is not None}
        reading = for_the_reader(fixed) | reading
        sweep = {key: values for key, values in self.sweep.items() if key in keywords()}
        settings = swept(fixed, sweep)
        for case in self._without_rules(first_seed, folder, reading):
            yield from (case.under(rules, sweep) for rules in settings)

    def _without_rules(
        self, first_seed: int, folder: Path, reading: dict[str, Any]
    ) -> Iterator[Case]:
        sweep = {key: values for key, values in self.sweep.items() if key not in keywords()}
        if self.files and (
            sweep or self.model_fields_set - {"files", "read", "sweep", *keywords()}
        ):
            raise InputError("files cannot be combined with the keys of a family")
        if not self.files and not self.family:
            raise InputError("give either files, or a family")
        for pattern in self.files:
            paths = (
                [pattern] if (folder / pattern).exists() else glob.glob(pattern, root_dir=folder)
            )
            if not paths:
                raise InputError(f"no file matches {folder / pattern}")
            for path in sorted(paths):
                for instance in read_instances(folder / path, **self.read | reading):
                    yield Case(instance, Path(path).name, from_file=True)
        own_size: list[Any] = [None]
        families = [loaded_family(family, folder) for family in self.family]
        sizes = self.agents or own_size, self.items or own_size
        for family, n, m, params in product(families, *sizes, swept(self.params, sweep)):
            for seed in range(first_seed, first_seed + self.count):
                instance = generate(family, n, m, seed, params)
                yield Case(instance, str(instance.family))


class Algorithm(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    use: Code
    params: dict[str, Any] = {}
    sweep: Sweep = {}
    repeats: int = Field(default=1, ge=1, le=10_000)
    args: OneOrMore[Word] = []  # of a program, as is the next
    input: Literal["text", "json"] | None = None
    watch: OneOrMore[Word] = []  # These files count as part of its code.


def _as_table(value: Any) -> Any:
    return value if isinstance(value, dict) else {"use": _name_or_function(value)}


class ReportSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    baseline: Code = None
    labels: dict[Code, str] = {}
    algorithms: OneOrMore[Code] | None = None
    width: float = Field(default=7, ge=2, le=20)  # of a figure, in inches


class Campaign(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    instances: list[Source] = []
    suite: OneOrMore[str] = []
    seed: int = Field(0, ge=-(2**62), le=2**62)
    time_limit: float = Field(30, ge=0)
    memory_limit: float | None = Field(None, gt=0, lt=1e12)  # MiB
    fairness: OneOrMore[Code] = list(PAPER_CRITERIA)
    algorithms: OneOrMore[Annotated[Algorithm, BeforeValidator(_as_table)]] | None = None
    watch: OneOrMore[Word] = []  # These files count as part of each of the user's algorithms.
    answers: OneOrMore[Word] = []
    epsilon: OneOrMore[Any] = [0.5, 0.1]
    reference: str = "auto"
    measures: OneOrMore[Code] = []
    report: ReportSettings = ReportSettings()
    kind: str | None = None  # of all instances, as is the next
    normalise: bool | None = None

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory_limit is None else int(self.memory_limit * 2**20)


_TABLES: dict[str, type[BaseModel]] = {
    "instances": Source,
    "algorithms": Algorithm,
    "report": ReportSettings,
}


def read_campaign(path: Path) -> dict[str, Any]:
    with located(path):
        try:
            return tomllib.loads(decoded(read_bytes(path), path.name))
        except ValueError as error:
            raise InputError(str(error)) from None
        except RecursionError:
            raise InputError("it is nested too deeply") from None


def checked_campaign(settings: dict[str, Any], place: str) -> Campaign:
    try:
        return Campaign.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling says more.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        path = [f"#{part + 1}" if isinstance(part, int) else part for part in fault["loc"]]
        if fault["type"] == "extra_forbidden":
            keys = (_TABLES[path[0]] if len(path) > 1 else Campaign).model_fields
            cause = str(unknown("key", path.pop(), keys))
        elif isinstance(own := fault.get("ctx", {}).get("error"), InputError):
            cause = str(own)
        else:
            cause = fault["msg"][0].lower() + fault["msg"][1:]
        raise InputError(": ".join(filter(None, (place, " ".join(path), cause)))) from None
