"""One-file HTML reports: text, tables and figures, with no script and nothing to fetch.

    page = Page("Tuning of east")
    page.paragraph("Fitted to 4 s of data.")
    page.table(["Quantity", "Value"], [["gain", "0.65 mm/s/V"]], marks=["good"])
    figure = _plots.new_figure()
    figure.subplots().plot(times, speeds)
    page.figure(figure, "Speed after a step")
    page.save("telecube-tune.html")

Every string is shown as the text that it is, never read as markup.
"""

import base64
import io
import os
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Literal

from telecube._io.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Mark = Literal["", "good", "warn", "bad"]

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 78rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; margin-top: 2rem }
p, li { max-width: 50rem } li { margin: .3rem 0 }
.wide { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .3rem .7rem }
th { border-bottom: 2px solid #8792a2 } td { border-bottom: 1px solid #dde2e9 }
td.short { white-space: nowrap }
p.good, p.warn, p.bad { padding: .5rem .8rem }
.good { background: #e6f4ea } .warn { background: #fff4d6 } .bad { background: #fde7e5 }
figure { margin: 1.5rem 0 } img { max-width: 100% } figcaption { color: #4b5666 }
"""


def _tag(name: str, inner_html: str, css_class: str = "") -> str:
    attribute = f' class="{escape(css_class)}"' if css_class else ""
    return f"<{name}{attribute}>{inner_html}</{name}>"


def _cell(value: object) -> str:
    text = str(value)
    return _tag("td", escape(text), "short" if len(text) <= 24 else "")


class Page:
    """A report, built from the top down."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [_tag("h1", self._title)]

    def heading(self, text: str) -> None:
        self._parts.append(_tag("h2", escape(text)))

    def paragraph(self, text: str, mark: Mark = "") -> None:
        self._parts.append(_tag("p", escape(text), mark))

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(_tag("ul", "".join(_tag("li", escape(item)) for item in items)))

    def table(
        self, heads: Sequence[str], rows: Iterable[Sequence[object]], marks: Sequence[Mark] = ()
    ) -> None:
        """`marks` tints the rows, in order. Say the same in a cell, for those who cannot see it."""
        lines = [_tag("tr", "".join(_tag("th", escape(head)) for head in heads))]
        for i, row in enumerate(rows):
            lines.append(_tag("tr", "".join(map(_cell, row)), marks[i] if i < len(marks) else ""))
        self._parts.append(_tag("div", _tag("table", "\n".join(lines)), "wide"))

    def figure(self, figure: "Figure", caption: str) -> None:
        import matplotlib

        # No date and a fixed salt, so that the same data give the same file.
        drawing = io.BytesIO()
        with matplotlib.rc_context({"svg.hashsalt": "telecube"}):
            figure.savefig(drawing, format="svg", metadata={"Date": None})
        data = base64.b64encode(drawing.getvalue()).decode()
        image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
        self._parts.append(_tag("figure", image + _tag("figcaption", escape(caption))))

    def html(self) -> str:
        body = "\n".join(self._parts)
        return (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{self._title}</title>\n<style>{_STYLE}</style>\n</head>\n"
            f"<body>\n{body}\n</body>\n</html>\n"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        # A file name that is not valid Unicode may be among the text.
        write_whole(path, self.html().encode(errors="replace"))
