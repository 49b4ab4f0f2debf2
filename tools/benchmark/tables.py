"""Writes tables as CSV, LaTeX and plain text. Whatever they are given stays text."""

import csv
import math
from pathlib import Path

from .journal import Run

Rows = list[list[str]]  # The first is the head.

LATEX = {**{sign: "\\" + sign for sign in "&%$#_{}"}, "\\": r"\textbackslash{}", "~": r"\textasciitilde{}",
         "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "-": "-{}",
         "[": "{[}", "*": "{*}", "\n": " ", "\r": " "}


def write_csv(file: Path, columns: list[str], rows: list[Run]) -> None:
    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else round(value, 6)
        # A spreadsheet would take it for a formula.
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

    with file.open("w", newline="", encoding="utf-8", errors="replace") as stream:
        csv.writer(stream).writerows([map(cell, columns), *([cell(row.get(name)) for name in columns] for row in rows)])


def latex(caption: str, rows: Rows, footer: int) -> str:
    """The last `footer` rows are ruled off. It shrinks to fit the page, and needs booktabs and graphicx."""
    def escaped(text: str) -> str:
        return "".join(LATEX.get(sign, sign) for sign in text)

    head, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    if footer:
        body.insert(-footer, r"\midrule")
    return "\n".join([r"\begin{table*}", r"\centering\small", rf"\caption{{{escaped(caption)}}}",
                      r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                      rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}", r"\toprule", head, r"\midrule", *body,
                      r"\bottomrule", r"\end{tabular}}", r"\end{table*}", ""])


def plain(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
