"""The page's colours, and the HTML that is added to viser's. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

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

LOAD_RAMP = (TEAL, YELLOW, RED)  # evenly from no load to all that the magnets hold

_STYLE = """
.tc{font-size:13px;line-height:1.45;color:#26303d;padding:2px 12px 8px}
.tc p{margin:0 0 4px}
.tc table{width:100%;border-collapse:collapse;font-size:12px;font-variant-numeric:tabular-nums}
.tc th{text-align:left;font-weight:500;color:#667080}
.tc td{border-top:1px solid #e9ecef;padding:2px 0}
.tc .bad{background:#fdecec;border-left:3px solid #dc1e28;padding:4px 8px;overflow-wrap:anywhere}
#tc-legend{position:fixed;z-index:5;top:12px;left:50%;translate:-50%;padding:8px 12px;
 width:max-content;max-width:clamp(260px,100vw - 700px,520px);text-align:center;
 background:#ffffffd9;border-radius:8px;pointer-events:none;overflow-wrap:anywhere}
#tc-legend span{display:inline-block;margin-right:10px;font-size:12px}
#tc-legend i{display:inline-block;width:10px;height:10px;border-radius:2px;
 box-shadow:inset 0 0 0 1px #0002;margin:0 4px -1px 0}
.mantine-ScrollArea-content div:has(button [class*=hand-stop]){overflow:visible!important}
div:has(>button [class*=hand-stop]){position:sticky;top:0;z-index:9}
.mantine-Modal-content:has(.uplot){flex-basis:min(94vw,150vh)!important}
.uplot .u-title{font-size:13px!important;text-align:left!important;padding-left:8px}
.u-legend{font-size:11px!important}.u-legend .u-marker{width:.8em!important;height:.8em!important}
"""
# With no panel to keep clear of, the legend spreads out, below the robot: the caption is above.
_SAVED_STYLE = "#tc-legend{max-width:90vw;top:auto;bottom:48px;padding:4px 12px}"
_SCRIPT = (files("telecube.view") / "page.js").read_text("utf-8")


def css(colour: Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)


def dress(page: str, title: str, legend: str, served: bool) -> str:
    """viser's page with our title, style and legend."""
    name = escape(title.encode(errors="replace").decode())  # a file's name need not be UTF-8
    extra = f"<script>{_SCRIPT}</script>" + ("" if served else f"<style>{_SAVED_STYLE}</style>")
    start, _, end = page.rpartition("</body>")
    start = start.replace("<title>Viser</title>", f"<title>{name} · Telecube</title>", 1)
    refusal = '<p id="tc-refusal" class="bad" role="alert" hidden></p>'  # page.js fills it
    corner = f'<div id="tc-legend" class="tc"><p><b>{name}</b></p>{legend}{refusal}</div>'
    return f"{start}<style>{_STYLE}</style>{extra}{corner}</body>{end}"


def swatches(names: dict[str, Colour]) -> str:
    return "".join(
        f'<span><i style="background:{css(colour)}"></i>{escape(name)}</span>'
        for name, colour in names.items()
    )


def load_scale() -> str:
    stops = ",".join(map(css, LOAD_RAMP))
    ramp = f"width:90px;margin-left:4px;background:linear-gradient(90deg,{stops})"
    return f'<span>joint load 0<i style="{ramp}"></i>1</span>'


def lines(texts: Iterable[str], bad: bool = False) -> str:
    tag = '<p class="bad">' if bad else "<p>"
    return "".join(f"{tag}{escape(text)}</p>" for text in texts)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row('th', heads)}{''.join(row('td', cells) for cells in rows)}</table>"


def block(*parts: str) -> str:
    return f'<div class="tc">{"".join(parts)}</div>'
