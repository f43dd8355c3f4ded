"""Users' files are decoded rightly, however short they are and however little like a language."""

from itertools import product

import pytest

from telecube._io.files import decode

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
LAYERS = ["".join(marks) for count in (1, 2, 3, 4) for marks in product("#.\n", repeat=count)]
WESTERN = ['max_c = "150 °C"', "time,up (µm),20°\n0,1,2\n", "home up # é\n", "# €5, “½”\n"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_short_files_keep_every_character(encoding):
    for text in ["", *LAYERS, *WESTERN, "x = 1  # coding: latin-1, 5 €\n"]:
        assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_keeps_what_no_code_page_holds(encoding):
    for text in ("##\n█·\n", 'r = "2 Ω"  # 高さ'):
        assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(("comment", "encoding"), [("高さ", "shift_jis"), ("šť", "cp1250")])
def test_another_code_page_garbles_only_its_comment(comment, encoding):
    assert decode(f"# {comment}\nwall_mm = 1".encode(encoding)).split("\n")[1:] == ["wall_mm = 1"]
