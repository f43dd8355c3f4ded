"""The page's colours, and the pieces of HTML that it is made of. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Literal

Colour = tuple[int, int, int]

BODY: Colour = (84, 94, 110)
PLATE: Colour = (240, 243, 248)
TUBE: Colour = (170, 176, 186)
SHADOW: Colour = (205, 210, 218)
UNKNOWN: Colour = (150, 154, 162)
BLUE: Colour = (40, 110, 230)
PALE_BLUE: Colour = (130, 180, 255)
TEAL: Colour = (20, 170, 150)
YELLOW: Colour = (250, 205, 40)
ORANGE: Colour = (250, 130, 20)
RED: Colour = (220, 30, 40)
PURPLE: Colour = (170, 50, 220)
BROWN: Colour = (140, 90, 50)
DEAD: Colour = (28, 26, 32)
EARTH: Colour = (196, 178, 146)
PINK: Colour = (255, 70, 170)

LOAD_RAMP = (TEAL, YELLOW, RED)  # evenly from no load to all that the magnets hold


def asset(name: str) -> str:
    return (files("telecube.view") / "_assets" / name).read_text("utf-8")


def css(colour: Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def text(words: str) -> str:
    return escape(words.encode(errors="replace").decode())  # a file's name need not be UTF-8


def dress(page: str, title: str, style: str, body: str) -> str:
    """viser's page with our title, and with this style sheet and HTML added."""
    start, _, end = page.rpartition("</body>")
    start = start.replace("<title>Viser</title>", f"<title>{text(title)} · Telecube</title>", 1)
    return f"{start}<style>{asset('text.css')}{asset(style)}</style>{body}</body>{end}"


def swatches(names: dict[str, Colour]) -> str:
    return "".join(
        f'<span class="swatch"><i style="background:{css(colour)}"></i>{text(name)}</span>'
        for name, colour in names.items()
    )


def load_scale() -> str:
    return scale("joint load 0", LOAD_RAMP, "1")


def scale(low: str, colours: Sequence[Colour], high: str) -> str:
    stops = ",".join(map(css, colours))
    ramp = f"width:90px;margin-left:4px;background:linear-gradient(90deg,{stops})"
    return f'<span class="swatch">{text(low)}<i style="{ramp}"></i>{text(high)}</span>'


def lines(texts: Iterable[str], mark: Literal["", "good", "warn", "bad"] = "") -> str:
    tag = f'<p class="{mark}">' if mark else "<p>"
    return "".join(f"{tag}{text(words)}</p>" for words in texts if words)


def heading(words: str) -> str:
    return f"<p><b>{text(words)}</b></p>"


def bar(share: float, words: str) -> str:
    return f'<div class="fill" style="--share:{min(max(share, 0), 1):.1%}">{text(words)}</div>'


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row('th', heads)}{''.join(row('td', cells) for cells in rows)}</table>"
