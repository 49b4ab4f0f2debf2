"""An HTML page that needs no other file. Whatever it is given stays text."""

import base64
from html import escape
from pathlib import Path

STYLE = """body { font: 15px/1.5 sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }
td, th { padding: 0.1em 0.7em; text-align: left; border-bottom: 1px solid #ddd }
table { border-collapse: collapse } pre { overflow-x: auto } img { width: 100% }"""


class Page:
    def __init__(self, title: str) -> None:
        self._parts = [f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><style>{STYLE}</style>']
        self.add("title", title)
        self.add("h1", title)

    def add(self, tag: str, text: str) -> None:
        self._parts.append(f"<{tag}>{escape(text)}</{tag}>")

    def add_table(self, rows: list[list[str]]) -> None:
        """The first row is the head."""
        self._parts.append("<table>")
        for number, row in enumerate(rows):
            self._parts.append("<tr>")
            for cell in row:
                self.add("td" if number else "th", cell)
        self._parts.append("</table>")

    def add_svg(self, file: Path, description: str) -> None:
        data = base64.b64encode(file.read_bytes()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">')

    def html(self) -> str:
        return "\n".join([*self._parts, "</html>", ""])
