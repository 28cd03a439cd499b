"""Tables and progress bars for the terminal. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chorebench.models.instance import Instance


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: range) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, title in enumerate(header):
        table.add_column(title, justify="right" if position in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def with_progress(steps: Iterable[Any], total: int) -> Iterable[Any]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    hidden = not console.is_terminal
    return track(steps, "Solving", total, console=console, transient=True, disable=hidden)


def decimal(value: Any, places: int = 4) -> str:
    """A dash for a missing value. A tiny value is not shown as zero."""
    if value is None or value != value:
        return "-"
    return f"{float(value):.1e}" if 0 < abs(value) < 10**-places else f"{float(value):.{places}f}"


def print_rules(instance: "Instance", most: int | None = 40) -> None:
    """Always, so that a rule that was not understood is missed at once."""
    lines = instance.rules_in_words(most)
    print(*lines or ["no rules: equal shares, no limits, nothing forbidden"], sep="\n")


def print_plan(instance: "Instance", owner: Sequence[int]) -> None:
    from chorebench.models.allocation import named_bundles
    from chorebench.models.explanation import load_columns

    columns, counted = load_columns(instance, owner), (instance.words.number, "per share")
    cells = (
        [
            decimal(each) if title in counted and instance.normalise else in_own_units(each)
            for each in own
        ]
        for title, own in columns.items()
    )
    bundles = named_bundles(instance, owner).items()
    rows = [
        (name, *own, ", ".join(items) or "-") for (name, items), own in zip(bundles, zip(*cells))
    ]
    print_table(("agent", *columns, instance.kind), rows, range(1, len(columns) + 1))


def in_own_units(number: Any) -> str:
    if number > 10**15:
        return f"{float(number):.4g}" if number < 10**300 else "over 1e300"
    return (
        decimal(number).removesuffix(".0000") if number.denominator == 1 else f"{float(number):.6g}"
    )


def total_record(instance: "Instance", total: Any) -> dict[str, Any]:
    """For JSON: the social cost or the welfare, and nothing for the other."""
    from chorebench.models.numbers import exact_text

    record = dict.fromkeys(("social_cost", "social_cost_exact", "welfare", "welfare_exact"))
    key = "social_cost" if instance.kind == "chores" else "welfare"
    found = {} if total is None else {key: float(total), f"{key}_exact": exact_text(total)}
    return record | {"kind": instance.kind} | found
