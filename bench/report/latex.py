"""Tables for pdflatex. They need booktabs; with graphicx they shrink to fit."""

import unicodedata

import pandas as pd

from chorebench.bench.report.formats import alignment, best_cells, cells
from chorebench.bench.report.labels import Labels

MAX_ROWS, MAX_LETTERS = 150, 90  # far more would pass the largest size that TeX can hold

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "-": "-{}",
}


_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho"
_GREEK += " varsigma sigma tau upsilon phi chi psi omega"
_CAPITALS = "gamma delta theta lambda xi pi sigma upsilon phi psi omega"  # the others look Latin
for _code, _name in enumerate(_GREEK.replace("-", "").split(" "), 0x3B1):
    _LATEX[chr(_code)] = rf"$\{_name}$" if _name else "o"
    if _name in _CAPITALS.split():
        _LATEX[chr(_code).upper()] = rf"$\{_name.title()}$"

_FIT = r"""\ifdefined\resizebox
\ifdim\wd0>\linewidth \sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi
\ifdim\dimexpr\ht0+\dp0>.85\textheight \sbox0{\resizebox*{!}{.85\textheight}{\usebox0}}\fi
\fi\noindent\usebox0\endgroup"""


def _letter(letter: str) -> str:
    """What pdflatex has no glyph for is shown by its code."""
    code = ord(letter)
    accented = 0xC0 <= code < 0x180 and unicodedata.normalize("NFD", letter)[0].isascii()
    known = 32 <= code < 127 or accented or letter in "ßæÆøØłŁœŒðÐþÞ"
    return _LATEX.get(letter, letter if known else f"(U+{code:04X})")


def escaped(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text).split())
    text = text if len(text) <= MAX_LETTERS else text[: MAX_LETTERS - 3] + "..."
    return "".join(map(_letter, text))


def latex(table: pd.DataFrame, labels: Labels, best_within: list[str] | None = None) -> str:
    if "left_out" in table and not table["left_out"].any():  # a column is narrow
        table = table.drop(columns=["rows", "no_answer"], errors="ignore")
    if "draws" in table and table["draws"].equals(
        table["common" if "common" in table else "measured"]
    ):
        table = table.drop(columns="draws")
    header, *body = cells(table.head(MAX_ROWS))
    rows = [
        [
            labels.of(text, escaped) if column in ("method", "baseline") else escaped(text)
            for column, text in zip(header, row)
        ]
        for row in body
    ]
    for position, column in best_cells(table, best_within):
        if position < MAX_ROWS:
            rows[position][column] = rf"\textbf{{{rows[position][column]}}}"
    if len(table) > MAX_ROWS:
        note = f"and {len(table) - MAX_ROWS} more rows"
        rows.append([rf"\multicolumn{{{len(header)}}}{{l}}{{{note}}}"])
    first, *rest = (" & ".join(row) + r" \\" for row in [list(map(escaped, header)), *rows])
    start = rf"\begingroup\tabcolsep3pt\sbox0{{\begin{{tabular}}{{{alignment(table)}}}"
    lines = [
        start,
        r"\toprule",
        first,
        r"\midrule",
        *rest,
        r"\bottomrule",
        r"\end{tabular}}%",
        _FIT,
    ]
    return "\n".join(lines) + "\n"
