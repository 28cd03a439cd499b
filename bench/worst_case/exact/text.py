"""Text that differs between runs, such as that of a cost. It may be printed, and never read."""

from typing import Any, NoReturn

from chorebench.bench.worst_case.exact.trace import Obstacle, Trace

MARK = "\ufffc"  # It stands for the digits, so that text which is built around them can be told.
ADDRESS = " at 0x"  # Python shows any object that has no text of its own by its address.
READS_TEXT = Obstacle(
    "reads the text of a cost, an object's address or the instance's name",
    "print it only; for a copy of a cost, write Fraction(cost)",
)


def varies(text: str) -> bool:
    """Whether ordinary text was built around something that differs between runs."""
    return MARK in text or ADDRESS in text


class OpaqueText(str):
    """More text may be built around it. Any other use ends the run."""

    _trace: Trace

    @classmethod
    def of(cls, trace: Trace) -> "OpaqueText":
        text = cls(MARK)
        text._trace = trace
        return text

    def _extended(self, *_: Any, **__: Any) -> "OpaqueText":
        return self

    def _read(self, *_: Any, **__: Any) -> NoReturn:
        self._trace.give_up(READS_TEXT)


_READING_OPERATORS = (
    "eq ne lt le gt ge hash len iter getitem contains int float mod mul rmul reduce_ex"
)
_EXTENDING = "__add__ __radd__ __str__ __repr__ __format__ center join ljust rjust strip upper"
for _name in dir(str):
    if not _name.startswith("_"):
        setattr(OpaqueText, _name, OpaqueText._read)
for _name in _READING_OPERATORS.split():
    setattr(OpaqueText, f"__{_name}__", OpaqueText._read)
for _name in _EXTENDING.split():
    setattr(OpaqueText, _name, OpaqueText._extended)
