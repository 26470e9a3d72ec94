"""The report's building blocks. Every text that they are given is escaped."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

import plotly.graph_objects as go

from qn.charts.text import html_text
from qn.charts.theme import Figure, figure_json
from qn.formats.results.columns import Column, columns_csv

_MOST_ROWS = 2_000


def element(tag: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{html_text(text)}</{tag}>"


def section(title: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts)
    return f"<section>{element('h2', title)}\n{body}</section>" if body else ""


def bullets(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(element('li', sentence) for sentence in sentences)}</ul>"


def outline(lines: Iterable[tuple[int, str]]) -> str:
    """Return lines of text, each indented to its depth."""
    return element("p", "\n".join(f"{'    ' * depth}{text}" for depth, text in lines), "outline")


def table(title: str, columns: Sequence[Column]) -> str:
    """Return a table to three digits, with a link to all of it at full precision."""
    kinds = ["words" if column.holds_words else "" for column in columns]
    head = "".join(element("th", c.heading, kind) for c, kind in zip(columns, kinds, strict=True))
    cells = [
        [element("td", column.text(value), kind) for value in column.values[:_MOST_ROWS]]
        for column, kind in zip(columns, kinds, strict=True)
    ]
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    link = download("CSV", columns_csv(columns), f"{title.lower().replace(' ', '_')}.csv")
    if (size := len(columns[0].values)) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS:,} of {size:,} rows; the CSV has all)"
    return (
        f'<h3>{html_text(title)}{link}</h3><div class="table">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def download(label: str, data: bytes, name: str) -> str:
    address = f"data:application/octet-stream;base64,{b64encode(data).decode()}"
    return f'<a class="download" download="{escape(name)}" href="{address}">{escape(label)}</a>'


def gallery(plots: Iterable[str]) -> str:
    return f'<div class="plots">{"".join(plots)}</div>'


def plot(title: str, figure: Figure | go.Figure) -> str:
    """Return a figure for report.js to draw."""
    data = escape(figure_json(figure))
    return (
        f'<figure><figcaption>{element("span", title)}<button class="download">PNG</button>'
        f'</figcaption><div data-figure="{data}"></div></figure>'
    )
