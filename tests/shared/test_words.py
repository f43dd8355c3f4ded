"""A layout's offsets follow from its list, and the layout itself never reaches a board."""

from telecube._image import bundle
from telecube_firmware import lockstep
from telecube_shared.words import Words


def test_each_word_or_block_starts_where_the_last_ended():
    words = Words()
    assert [words.add(), words.add(6), words.add(), words.size] == [0, 1, 7, 8]


def test_the_pins_lie_where_a_released_board_in_the_loop_has_them():
    assert lockstep.DIALECT == [2, 256, 262, 266, 272]


def test_no_layout_is_packed_for_a_board():
    packed = bundle.sources("telecube_firmware.boards.pico.entry", "telecube_firmware.lockstep")
    assert "telecube_firmware/tick/main.py" in packed
    assert not [path for path in packed if path.endswith(("/words.py", "/layout.py", "/pins.py"))]
