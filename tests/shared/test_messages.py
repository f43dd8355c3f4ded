"""The declared messages against bytes written out by hand, and what the packer makes of them."""

import re
import struct

import pytest

from telecube._image import bundle
from telecube_shared.protocol import messages, neighbours, programs
from telecube_shared.protocol.schema import Layout, Message, table

# Every layout as the releases have it, flattened to struct letters. One may grow at its end.
RELEASED = {
    "hello": ("", "BIBHBf" + "IBf" * 6 + "B" + "BBBBB"),
    "state": ("B", "BB" + "fBBB" * 6 + "HH"),
    "status": ("", "BB" + "fBBB" * 6 + "fffHIHHI" + "ffhHBBH" * 6 + "BBBBB" + "B" * 6),
    "home": ("B", "H"),
    "move": ("BBffH" + "f" + "IBs", "H"),
    "jog": ("Bf", "H"),
    "push": ("Bffff", "H"),
    "place": ("BfB", ""),
    "release": ("Bf", ""),
    "describe": ("H", "dddBs"),
    "get": ("H", "d"),
    "set": ("BHd", ""),
    "watch": ("HHfBBB", "fHff"),
    "read_scope": ("I", "IBs"),
    "cue": ("HH", ""),
    "steer": ("B3s", "IH" + "ihh" * 6 + "B" * 7),
    "limits": ("", "fHf" + "f" * 6),
    "follow": ("BBHH", "hH"),
    "progress": ("IIff", ""),
    "refusal": ("BBf", ""),
    "samples": ("Is", ""),
    "ack": ("IH", ""),
    "flood": ("IHI", ""),
    "beat": ("H", ""),
    "crowded": ("I", ""),
    "offer": ("BHBB32ss", "HBBBHHIH8s"),
    "piece": ("BHHHHs", "HBBBHHIH8s"),
    "go": ("BHI", "HBBBHHIH8s"),
    "report": ("BHH", "Hs"),
    "ask": ("BHHH", ""),
    "call": ("BHBBBBBss", ""),
}


def letters(text):
    """With one item for a field whose count varies."""
    text = re.sub(r"\[(\d)\]\??:(\(.*?\)|\w)", lambda m: f":{m[2]} " * int(m[1]), text)
    return "".join(re.findall(r":(\w+)", text)).replace("u24", "3s")


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_payload_grows_only_at_its_end(name):
    message = (messages.REQUESTS | messages.OTHERS | neighbours.FRAMES | programs.VERBS)[name]
    for layout, released in zip((message.payload, message.reply), RELEASED[name], strict=True):
        assert letters(layout.text).startswith(released)


@pytest.mark.parametrize(
    ("layout", "values", "data"),
    [
        (
            messages.MOVE.payload,
            (0x11, 2, 1.0, 2.0, 7, [0.5, -2.0], [(9, 2, b"\4\0"), (258, 1, b"\5")]),
            "11 02 0000803f 00000040 0700 0000003f 000000c0 09000000 02 0400 02010000 01 05",
        ),
        (messages.STEER.payload, (5, [1, 360000]), "05 010000 407e05"),
        (messages.STATE.payload, (None,), ""),
        (messages.STATE.payload, (0,), "00"),
        (messages.RECEIVE.reply, (2, b"hi"), "02 6869"),
        (neighbours.FLOOD.payload, (3, (1, 2)), "03000000 0100 02000000"),
    ],
)
def test_both_codecs_match_the_bytes(layout, values, data):
    assert layout.pack(*values) == bytes.fromhex(data)
    assert layout.unpack(bytes.fromhex(data)) == values


def test_a_payload_may_end_before_an_optional_field_or_go_on_after_the_last():
    layout = Layout("old:H new[2]?:B")
    assert layout.unpack(b"\1\0") == (1, None)
    assert layout.unpack(b"\1\0\2\3later") == (1, [2, 3])
    assert layout.pack(old=1) == b"\1\0"
    for short in (b"\1", b"\1\0\2"):
        with pytest.raises(struct.error):
            layout.unpack(short)


@pytest.mark.parametrize("values", [(3, [1]), (1, [1, 2])])
def test_a_wrong_count_of_items_is_refused(values):
    with pytest.raises(ValueError, match="goals"):
        messages.STEER.payload.pack(*values)


@pytest.mark.parametrize("text", ["face", "face:X", "size:B", "a:B a:H", "a[later]:B later:B"])
def test_a_slip_in_a_declaration_is_refused(text):
    with pytest.raises(ValueError, match="field"):
        Layout(text)


def test_two_messages_cannot_share_a_number():
    with pytest.raises(ValueError, match="ONE shares the number 7"):
        table({"ONE": Message(7, ""), "TWO": Message(7, "")}, Message)


def test_the_firmware_has_a_handler_for_every_request(fresh):
    for request in sorted(set(messages.REQUESTS.values()) - {messages.KEEPALIVE, messages.REBOOT}):
        sent = fresh._handle.link.post(fresh._handle.peer, request, bytes(2))
        fresh._handle.link.wait([sent])
        assert getattr(sent.error, "code", None) != "unknown_request", request.name


def test_a_board_gets_no_declaration():
    sources = bundle.sources("telecube_firmware.app")
    assert not [path for path in sources if path.endswith(("schema.py", "neighbours.py"))]
    packed = "".join(sources.values())
    assert "struct.pack(('<BBf'), reason.code" in packed
    assert "went_outward:B" not in packed and messages.JOG.does not in packed
