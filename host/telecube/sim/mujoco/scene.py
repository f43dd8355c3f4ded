"""Reads a user's scene: MJCF, with the files that it names.

MuJoCo is given text and bytes, and opens no file itself. So every path is checked here.
"""

import logging
import os
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser, tostring

import mujoco
import numpy as np

from telecube._io.files import read_bytes, read_text
from telecube.sim.mujoco.model import MODULE_GROUP

MAX_BYTES = 1_000_000  # of XML, over all its files
MAX_MESH_BYTES = 10_000_000  # over all its meshes
MAX_ELEMENTS = 5_000  # with every <replicate> written out
MAX_DEPTH = 32
MAX_JOINTS = 200
MAX_HEIGHTS = 250_000  # in all its height fields
_LIKELY_M = 10

# These set up the simulation, which is not the scene's to do, or change only how it looks.
_IGNORED = {
    *("option", "size", "visual", "statistic", "keyframe", "sensor", "custom"),
    *("light", "camera", "texture", "layer", "skin"),
}
_TAKEN = {
    *("compiler", "default", "asset", "mesh", "hfield", "material", "worldbody", "body", "frame"),
    *("replicate", "inertial", "joint", "freejoint", "geom", "site", "contact", "pair", "exclude"),
    *("equality", "connect", "weld", "tendon", "spatial", "fixed", "pulley"),
}
_MESHES = (".stl", ".obj")


class _Builder(TreeBuilder):
    def doctype(self, *details: object) -> None:
        raise ParseError("it has a DOCTYPE, which MJCF has no use for")


class _Reader:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"A scene is the name of an MJCF file, not {path!r}.")
        self._path = Path(path)
        self._folder = self._path.absolute().parent.resolve()
        self._files: set[Path] = set()
        self._bytes = self._elements = 0
        root = self._parse(self._path)
        if root.tag != "mujoco":
            raise self._bad(f"it starts with <{root.tag[:40]}>, and MJCF starts with <mujoco>")
        self._prune(root, 1, 1)
        assets = self._assets(root)
        try:
            self.spec = mujoco.MjSpec.from_string(tostring(root, "unicode"), assets=assets)
            alone = self.spec.copy().compile()
        except (ValueError, mujoco.FatalError) as error:
            lines = str(error).removeprefix("XML ").removeprefix("Error: ").splitlines()
            # Its line numbers are those of the text that it was given, not of the file.
            words = "; ".join(line.split(", line ")[0].strip() for line in lines if line.strip())
            raise self._bad(f"MuJoCo says: {words[:300].rstrip('.')}") from None
        if alone.njnt > MAX_JOINTS:
            raise self._bad(f"it has {alone.njnt} joints, and the limit is {MAX_JOINTS}")
        if not all(np.isfinite(a).all() for a in (alone.body_pos, alone.geom_pos, alone.geom_size)):
            raise self._bad("a position or a size is not a finite number")
        if (size_m := 2 * alone.geom_rbound[alone.geom_bodyid > 0].max(initial=0)) > _LIKELY_M:
            text = "A body of %s is %.0f m across. A scene's lengths are in metres."
            logging.getLogger("telecube").warning(text, self._path, size_m)
        for geom in self.spec.geoms:
            geom.group = min(geom.group, MODULE_GROUP - 1)

    def _bad(self, why: str) -> ValueError:
        plain = "".join(letter if letter.isprintable() else "?" for letter in why)
        return ValueError(f"Cannot use the scene {self._path}: {plain}.")

    def _parse(self, path: Path) -> Element:
        if path.resolve() in self._files:
            raise self._bad(f"it includes {path.name} twice")
        self._files.add(path.resolve())
        text = read_text(path, MAX_BYTES).lstrip()
        self._bytes += len(text)
        if self._bytes > MAX_BYTES:
            raise self._bad(f"with what it includes, it is over the limit of {MAX_BYTES:,} bytes")
        parser = XMLParser(target=_Builder())
        try:
            parser.feed(text)
            return parser.close()
        except (ParseError, ValueError) as error:
            raise self._bad(f"{path.name} is not XML: {error}") from None

    def _inside(self, *parts: str) -> Path:
        name = "/".join(filter(None, parts)).replace("\\", "/")
        try:
            path = self._folder.joinpath(*(part.replace("\\", "/") for part in parts)).resolve()
            if not path.is_relative_to(self._folder):
                raise self._bad(f'"{name[:200]}" is outside its folder')
            if path.is_file():
                return path
        except (OSError, RuntimeError):  # too long a name, or a circle of links
            pass
        raise self._bad(f'its folder has no file "{name[:200]}"')

    def _prune(self, parent: Element, depth: int, copies: int) -> None:
        """Expands includes, drops the ignored elements, and refuses the unsupported ones."""
        if depth > MAX_DEPTH:
            raise self._bad(f"it is nested more than {MAX_DEPTH} deep")
        kept: list[Element] = []
        for child in parent:
            if child.tag == "include":
                included = self._parse(self._inside(child.get("file", "")))
                self._prune(included, depth + 1, copies)
                kept += included
            elif child.tag in _TAKEN:
                self._elements += copies
                if self._elements > MAX_ELEMENTS:
                    raise self._bad(f"it has more than the limit of {MAX_ELEMENTS:,} elements")
                times = self._number(child, "count") if child.tag == "replicate" else 1
                self._elements += copies * (times - 1)
                self._prune(child, depth + 1, copies * times)
                kept.append(child)
            elif child.tag not in _IGNORED:
                raise self._bad(f"<{child.tag[:40]}> is not something that a scene can have")
        if self._elements > MAX_ELEMENTS:
            raise self._bad(f"it has more than the limit of {MAX_ELEMENTS:,} elements")
        parent[:] = kept

    def _number(self, element: Element, key: str) -> int:
        text = element.get(key, "1").strip()
        if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
            raise self._bad(f"{key} of <{element.tag}> must be a whole number from 1")
        return int(text)

    def _assets(self, root: Element) -> dict[str, bytes]:
        folder, assets, heights = "", dict[str, bytes](), 0
        for compiler in root.iter("compiler"):
            folder = compiler.get("meshdir", compiler.get("assetdir", folder))
            for key in ("meshdir", "assetdir", "texturedir", "strippath"):
                compiler.attrib.pop(key, None)
        for element in root.iter():
            if element.tag == "material":
                element.attrib.pop("texture", None)
            if element.tag == "hfield":
                heights += self._number(element, "nrow") * self._number(element, "ncol")
            if "builtin" in element.attrib:
                raise self._bad("a mesh must be a file or a list of vertices, not a builtin")
            if (name := element.get("file")) is None:
                continue
            if element.tag != "mesh" or not name.lower().endswith(_MESHES):
                raise self._bad(f'"{name[:200]}" is not an STL or OBJ file of a <mesh>')
            path = self._inside(folder, name)
            element.attrib.setdefault("name", Path(name.replace("\\", "/")).stem)
            element.set("file", f"{len(assets)}{name[-4:].lower()}")
            assets[element.attrib["file"]] = read_bytes(path, MAX_MESH_BYTES)
            if sum(map(len, assets.values())) > MAX_MESH_BYTES:
                raise self._bad(f"its meshes are over the limit of {MAX_MESH_BYTES:,} bytes")
        if heights > MAX_HEIGHTS:
            raise self._bad(f"its height fields are over the limit of {MAX_HEIGHTS:,} points")
        return assets


def read_scene(path: str | os.PathLike[str]) -> mujoco.MjSpec:
    """Reads and checks a scene file. Any mistake in it raises a ValueError of one line."""
    return _Reader(path).spec
