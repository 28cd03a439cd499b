"""A table of lists that a caller may change, but that is not rebuilt for one who only looks."""

import weakref
from collections.abc import Callable
from typing import Any

_CHANGES = (
    "__setitem__ __delitem__ __iadd__ __imul__ append clear extend insert pop remove reverse sort"
)


class _Lent(list[Any]):
    changed: list[bool]  # shared by the rows of one table

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return list, (list(self),)


def _noting(name: str) -> Callable[..., Any]:
    def change(self: _Lent, *arguments: Any, **options: Any) -> Any:
        self.changed[:] = [True]
        return getattr(list, name)(self, *arguments, **options)

    return change


for _name in _CHANGES.split():
    setattr(_Lent, _name, _noting(_name))


class Lender:
    def __init__(self) -> None:
        self._rows: list[_Lent] = []
        self._changed = [True]
        self._last: Callable[[], object] = lambda: None

    def lend(self, build: Callable[[], list[list[Any]]]) -> list[list[Any]]:
        """The same rows as last time, unless they were changed or their table is still held."""
        if self._changed or self._last() is not None:
            self._rows, self._changed = list(map(_Lent, build())), []
            for row in self._rows:
                row.changed = self._changed
        table = _Lent(self._rows)
        table.changed, self._last = [], weakref.ref(table)
        return table
