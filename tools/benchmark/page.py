"""An HTML page that needs no other file. Whatever it is given stays text."""

import base64
from html import escape
from pathlib import Path

STYLE = """body { font: 15px/1.5 sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }
td, th { padding: 0.1em 0.7em; text-align: left; border-bottom: 1px solid #ddd }
table { border-collapse: collapse; display: block; overflow-x: auto }
pre { overflow-x: auto } img { display: block; max-width: 100%; margin-top: 1.5em }"""


class Page:
    def __init__(self, title: str) -> None:
        self._parts = [f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><style>{STYLE}</style>']
        self.add("title", title)
        self.add("h1", title)

    def add(self, tag: str, text: str) -> None:
        self._parts.append(f"<{tag}>{escape(text)}</{tag}>")

    def add_table(self, rows: list[list[str]], folded_under: str = "") -> None:
        """The first row is the head."""
        if folded_under:
            self._parts.append("<details>")
            self.add("summary", folded_under)
        self._parts.append("<table>")
        for number, row in enumerate(rows):
            self._parts.append("<tr>")
            for cell in row:
                self.add("td" if number else "th", cell)
        self._parts.append("</table></details>" if folded_under else "</table>")

    def add_svg(self, file: Path, description: str) -> None:
        data = base64.b64encode(file.read_bytes()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">')

    def html(self) -> str:
        return "\n".join([*self._parts, "</html>", ""])
