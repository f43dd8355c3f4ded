"""Two places for a firmware, so that a board always has a whole one to boot.

    a/, b/        a firmware each: folders of .mpy files
    a/manifest    written last, once every file in it has the right SHA-256. It makes a slot whole
    slot          the pointer: "1 a", or "1 a trial" to boot that slot once

Only plain file calls under `root` are used, so this runs on CPython too. A power cut at any
point is safe: the manifest and the pointer are replaced by renaming. A copy of this file stands
beside main.py, which an update over IR never touches, so it imports nothing of the firmware's.
"""

import binascii
import hashlib
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MANIFEST_FORMAT = "telecube-firmware/1"  # the first line; each other line is "SHA256 PATH"
_POINTER_VERSION = "1"
_FOLDER = 0x4000


def listed(*manifest: str) -> "list[tuple[str, str]]":
    """The path and the SHA-256, in hex, of each file in a manifest: whole, or line by line."""
    lines = [line for part in manifest for line in part.split("\n") if line]
    if len(lines) < 2 or lines[0] != MANIFEST_FORMAT:
        raise ValueError("not a firmware manifest")
    return [(_inside(line[65:]), line[:64]) for line in lines[1:]]


class Slots:
    """`root` has no slash at its end: on a board it is "". `feed` is called between files,
    because a whole firmware takes longer to erase or to check than the watchdog waits."""

    def __init__(self, root: str = "", feed: "Callable[[], None]" = lambda: None) -> None:
        self._root = root
        self._feed = feed

    def folder(self, slot: str) -> str:
        return self._root + "/" + slot

    def whole(self, slot: str) -> bool:
        return bool(_read(self.folder(slot) + "/manifest"))

    def digest(self, slot: str) -> str:
        """The SHA-256 of its manifest, in hex, or nothing if it has none."""
        return _sha256(self.folder(slot) + "/manifest")

    def pointer(self) -> "tuple[str, bool]":
        """The slot that is named, and whether it is on trial."""
        words = _read(self._root + "/slot").split()
        if words[:2] == [_POINTER_VERSION, "b"]:
            return "b", "trial" in words
        return "a", "trial" in words

    def point(self, slot: str, trial: bool = False) -> None:
        words = [_POINTER_VERSION, slot, "trial" if trial else ""]
        _replace(self._root + "/slot", " ".join(words))

    def boot_order(self) -> "list[str]":
        """The whole slots, best first. This uses up a trial: `keep` makes that slot last."""
        first, trial = self.pointer()
        if trial:
            self.point(_other(first))
        return [slot for slot in (first, _other(first)) if self.whole(slot)]

    def keep(self, slot: str) -> None:
        """Boot from this slot, which has come up, from now on. A waiting trial is left alone."""
        named, trial = self.pointer()
        if named != slot and not trial:
            self.point(slot)

    def begin(self, running: str = "") -> str:
        """Empty the spare slot and return its name. `running` is the slot in use, if one is."""
        named, trial = self.pointer()
        proven = _other(named) if trial else named
        if not self.whole(proven):
            proven = _other(proven)
        kept = running or proven
        self.point(kept)
        self.erase(_other(kept))
        return _other(kept)

    def append(self, slot: str, path: str, *parts: bytes) -> None:
        """Add to a file of the slot that `begin` emptied."""
        place = self._root
        for name in [slot] + _inside(path).split("/")[:-1]:
            place += "/" + name
            if not _mode(place):
                os.mkdir(place)
        with open(self.folder(slot) + "/" + path, "ab") as file:
            for part in parts:
                file.write(part)

    def seal(self, slot: str, *manifest: str) -> None:
        """Make the slot whole, or raise a ValueError that names the first wrong file."""
        for path, digest in listed(*manifest):
            self._feed()
            if _sha256(self.folder(slot) + "/" + path) != digest:
                raise ValueError(path + " differs from the manifest")
        _replace(self.folder(slot) + "/manifest", *manifest)

    def erase(self, slot: str) -> None:
        self._remove(self.folder(slot) + "/manifest")
        self._remove(self.folder(slot))

    def _remove(self, path: str) -> None:
        self._feed()
        mode = _mode(path)
        if mode & _FOLDER:
            for name in os.listdir(path):
                self._remove(path + "/" + name)
            os.rmdir(path)
        elif mode:
            os.remove(path)


def _other(slot: str) -> str:
    return "b" if slot == "a" else "a"


def _inside(path: str) -> str:
    names = path.split("/")
    if "" in names or "." in names or ".." in names or "\\" in path or path == "manifest":
        raise ValueError(path + " is not a place for a firmware file")
    return path


def _mode(path: str) -> int:
    try:
        return os.stat(path)[0]
    except OSError:
        return 0


def _read(path: str) -> str:
    """The start of a file."""
    try:
        with open(path, "rb") as file:
            return file.read(64).decode()
    except (OSError, UnicodeError):
        return ""


def _replace(path: str, *parts: str) -> None:
    with open(path + ".new", "wb") as file:
        for part in parts:
            file.write(part.encode())
    # MicroPython's rename replaces its target; on Windows only os.replace does.
    getattr(os, "replace", os.rename)(path + ".new", path)


def _sha256(path: str) -> str:
    if not _mode(path):
        return ""
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(512):
            digest.update(block)
    return binascii.hexlify(digest.digest()).decode()
