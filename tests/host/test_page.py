import base64
import re

from telecube._io.page import Page
from telecube._io.plots import new_figure

MARKUP = '<b class="x">1 & 2</b>'


def _page():
    page = Page(MARKUP)
    page.heading(MARKUP)
    page.paragraph(MARKUP, "bad")
    page.bullets([MARKUP])
    page.table([MARKUP], [[MARKUP], [2.5]], marks=["good"])
    figure = new_figure()
    figure.subplots().plot([0, 1], [1, 0])
    page.figure(figure, MARKUP)
    return page


def test_text_stays_text_everywhere():
    html = _page().html()
    assert "<b " not in html
    assert html.count("&lt;b class=&quot;x&quot;&gt;1 &amp; 2&lt;/b&gt;") == 9


def test_the_file_holds_its_figure_and_is_the_same_each_time(tmp_path):
    _page().save(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert b"<svg" in base64.b64decode(re.search(r'base64,([^"]+)"', html)[1])
    assert html == _page().html()
