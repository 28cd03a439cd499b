"""Users' names in CSV files, protected by an apostrophe where they would be misunderstood."""

from chorebench.bench.files.vocabulary import FACT_WORDS, TOTAL_WORDS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    # The module `csv` would leave a lone carriage return unquoted.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + text if _is_like_a_formula(text) else text


def from_text_cell(cell: str) -> str:
    return cell.removeprefix("'") if _is_like_a_formula(cell) else cell


def as_label(name: str) -> str:
    """Protect the name of a row or column also from being taken for a fact or for totals."""
    return "'" + name if _seems_no_name(name) else as_text_cell(name)


def label_of(cell: object) -> str:
    """Undo `as_label`."""
    text = str(cell)
    if text.startswith("'") and _seems_no_name(text):
        return text[1:]
    return from_text_cell(text)


def _is_like_a_formula(text: str) -> bool:
    return text.lstrip("'").startswith(_FORMULA_STARTS)


def _seems_no_name(text: str) -> bool:
    bare = text.lstrip("'")
    return bool(FACT_WORDS.fullmatch(bare) or TOTAL_WORDS.fullmatch(bare))
