"""Make the standard suites. One whose instances are stored keeps them, and is only solved again."""

import argparse
import sys
from pathlib import Path
from types import ModuleType

import chorebench as cb
from chorebench.bench.suites.known import Known
from chorebench.bench.suites.suite import DATA, SUITES, instance_of, lines_of, loaded
from chorebench.models.allocation import loss
from chorebench.models.errors import look_up
from chorebench.solvers.registry import find_solver
from make_suites import hard, small, tight
from make_suites.notebook import Notebook
from make_suites.writing import as_known, best_of, write_best, write_instances

RECIPES: dict[str, tuple[ModuleType, str]] = {
    "small": (small, "chores"),
    "small-goods": (small, "goods"),
    "hard": (hard, "chores"),
    "hard-goods": (hard, "goods"),
    "tight": (tight, "both"),
}


def make(name: str, notebook: Notebook) -> None:
    recipe, kind = look_up("suite", name, RECIPES)
    if not (path := DATA / f"{name}.jsonl").exists():
        path.with_suffix(".best.jsonl").unlink(missing_ok=True)
        chosen = recipe.chosen(kind, notebook)
        families = list(dict.fromkeys(each.family for each in chosen))
        if recipe is not tight:
            chosen.sort(key=lambda each: (families.index(each.family), each.n, each.m))
        write_instances(name, chosen)
    instances = [instance_of(line, name) for line in lines_of(path)]
    known = [
        {fairness: as_known(instance, fairness, each) for fairness, each in found.items()}
        for instance, found in zip(instances, recipe.settled(instances, notebook))
    ]
    if path.with_suffix(".best.jsonl").exists():
        for own, before in zip(known, loaded(name).members.values()):
            own |= {
                fairness: best_of(best, own[fairness]) for fairness, best in before.known.items()
            }
    write_best(name, known)


def take_records(name: str, folder: Path) -> None:
    """Enter the allocations of this folder that beat the best known."""
    suite = loaded(name)
    tables = cb.run(suite=name, fairness=list(suite.criteria), answers=folder)
    if tables.failures:
        raise cb.InputError(f"{folder}: an answer is unfair, or refutes the suite; run it to see")
    known: dict[str, dict[str, Known]] = {}
    for instance, own in suite.members.values():
        known[instance.name] = dict(own)
        for record in (each for each in tables.records if each.instance == instance.name):
            known[instance.name][record.fairness] = own[record.fairness]._replace(
                owner=tuple(record.owner), loss=loss(instance, record.owner)
            )
    write_best(name, list(known.values()))
    print(f"{name}: {len(tables.records)} new best known", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m make_suites", description=__doc__)
    parser.add_argument("names", nargs="*", default=SUITES, help="by default, all the suites")
    parser.add_argument("--records", type=Path, help="only enter the better answers of this folder")
    parser.add_argument("--notes", type=Path, default=Path("build/suites"), help="to resume from")
    given = parser.parse_args()
    try:
        for name in given.names:
            if given.records:
                take_records(name, given.records)
            else:
                find_solver("auto").prepare()
                make(name, Notebook(given.notes / f"{name.partition('-')[0]}.jsonl"))
    except cb.InputError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
