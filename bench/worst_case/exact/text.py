"""The text of a symbolic cost. It may be printed, and nothing may depend on it."""

from typing import Any

from chorebench.bench.worst_case.exact.trace import Obstacle, Trace

MARK = "\ufffc"  # stands for the digits, so that text which is built around them can be told
READS_TEXT = Obstacle("reads the text of a cost", "print it only; for a copy, write Fraction(cost)")


class Text(str):
    _trace: Trace

    @classmethod
    def of(cls, trace: Trace) -> "Text":
        text = cls(MARK)
        text._trace = trace
        return text

    def _longer(self, *_: Any, **__: Any) -> "Text":
        return self

    def _read(self, *_: Any, **__: Any) -> Any:
        self._trace.give_up(READS_TEXT)


_WRITING = "__add__ __radd__ __str__ __repr__ __format__ center join ljust rjust strip upper"
_READING = "eq ne lt le gt ge hash len iter getitem contains int float mod mul rmul reduce_ex"
for _name in (*(n for n in dir(str) if n[0] != "_"), *(f"__{n}__" for n in _READING.split())):
    setattr(Text, _name, Text._read)
for _name in _WRITING.split():
    setattr(Text, _name, Text._longer)
