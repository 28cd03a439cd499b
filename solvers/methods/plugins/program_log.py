"""What a program writes to standard error. Of a long log the end is kept, and marked as such."""

KEPT_BYTES = 1 << 20


class ProgramLog:
    def __init__(self) -> None:
        self._end = bytearray()
        self._length = 0  # This counts the bytes that are no longer kept too.

    def extend(self, chunk: bytes) -> None:
        self._length += len(chunk)
        self._end += chunk
        del self._end[:-KEPT_BYTES]

    def text(self, most_bytes: int = KEPT_BYTES) -> str:
        """The whole log, or else a line that says what is missing and then its last lines."""
        shown = self._end[-most_bytes:]
        if len(shown) == self._length:
            return shown.decode(errors="replace")
        _, _, whole_lines = shown.partition(b"\n")
        if whole_lines.strip():
            shown = whole_lines
        mark = f"[the first {self._length - len(shown):,} bytes of this log are left out]\n"
        return mark + shown.decode(errors="replace")
