"""A drawing, its clicks and uploads, and the plots, with no browser."""

import json
from contextlib import nullcontext

import numpy as np
import pytest

from telecube._model.cells import MAX_SHAPE_BYTES
from telecube._model.spec import load_spec
from telecube.reconfigure import NoPlan, make_plan
from telecube.shapes import load_shape
from telecube.view import _plots
from telecube.view._drawing import Drawing, read_upload, shape_text
from telecube.view._picture import Ray

FOOT = [(x, 0, 0) for x in range(6)] + [(0, 0, 1)]


def verdict(cells):
    return Drawing(cells, load_spec()).verdict()


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        (FOOT + [(x, 0, 2) for x in range(3)], "It stands."),
        (FOOT + [(x, 0, 2) for x in range(4)], "It cannot stand. The worst joint"),
        ([(0, 0, 0), (0, 0, 1), (1, 0, 1), (2, 0, 1)], "it tips"),
        ([(0, 0, 0)], "It stands."),
    ],
)
def test_a_drawing_stands_if_the_planner_says_so(cells, says):
    assert says in verdict(cells).words
    refusal = pytest.raises(NoPlan, match="cannot stand")
    with nullcontext() if verdict(cells).stands else refusal:
        make_plan(cells, cells)


def test_the_worst_joint_of_a_drawing_is_ringed():
    cells = sorted([*FOOT, (0, 0, 2), (1, 0, 2), (0, 1, 0)])
    found, by_hand = verdict(cells), 0.28 * 9.81 * 0.064 / 0.75  # one module, a cell from the axis
    assert f"carries {by_hand:.2f}" in found.words
    assert [cells[module][0] for module in found.picture.ringed] == [0, 0]


def test_undo_redo_blocks_and_the_floor():
    drawing = Drawing([(5, 5, 0), (5, 5, 1)], load_spec())
    drawing.remove((0, 0, 0), block=False)
    assert drawing.cells == {(0, 0, 0)}  # the upper one has come down
    drawing.add((0, 0, -1), block=False)
    drawing.add((-1, 1, 0), block=True)
    assert len(drawing.cells) == 9 and drawing.verdict().whole
    assert load_shape(json.loads(shape_text(drawing.cells))["cells"])[-1] == (2, 0, 0)
    drawing.start_from(())
    assert not drawing.verdict().whole
    for count in (9, 1, 2, 2):
        drawing.undo()
        assert len(drawing.cells) == count
    drawing.redo()
    drawing.add((3, 3, 0), block=False)
    assert not drawing.may_redo and "2 pieces" in drawing.verdict().words


@pytest.mark.parametrize(
    ("eye", "way", "met"),
    [
        ((500, 0, 0), (-1, 0, 0), (1, 0)),
        ((-500, 0, 0), (1, 0, 0), (0, 1)),
        ((0, -100, 120), (0, 1, -1), (0, 4)),
        ((64, -120, 100), (0, 1, -1), (1, 3)),
        ((500, 0, 0), (1, 0, 0), None),
        ((0, 40, 500), (0, 0, -1), None),
    ],
)
def test_a_click_meets_the_nearest_face(eye, way, met):
    assert Ray(np.array(eye), np.array(way)).hit(np.array([(0, 0, 0), (64, 0, 0)]), 64) == met


def test_an_upload_is_read_as_the_commands_read_it(reference):
    for name in ("7_8ths_cube.stl", "obj_hydrant.vox"):
        path, options = reference / "shapes" / name, {"resolution": "4", "largest": "on"}
        cells, _ = read_upload(name.upper(), path.read_bytes(), options | {"blocks": "on"})
        with pytest.warns() if _ else nullcontext():
            assert cells == load_shape(path, blocks=True, resolution=4, largest=True)


@pytest.mark.parametrize(
    ("data", "options", "says"),
    [
        (b"#.#", {}, r"^my shape.txt is not connected.*--largest"),
        (b"", {}, "^my shape.txt: it has no cells"),
        (b"#" * 30_000, {}, "limit of 20,000 modules"),
        (None, {}, "^my shape.txt is larger than the limit of 50,000,000 bytes"),
        (b"#", {"model": "-1"}, "--model takes a whole number"),
    ],
    ids=range(5),
)
def test_an_upload_has_the_commands_limits(data, options, says):
    with pytest.raises(ValueError, match=says):
        read_upload("my shape.txt", bytes(MAX_SHAPE_BYTES + 1) if data is None else data, options)


def test_the_name_of_an_upload_is_no_path(tmp_path):
    (kept := tmp_path / "kept.txt").write_text("###")
    for name in (str(kept), f"a./../../{kept}", "3x2x2", "a.b\0", ""):
        assert read_upload(name, b"#", {})[0] == [(0, 0, 0)]
    assert kept.read_text() == "###"


def test_a_plot_leaves_gaps_and_grows_to_fit():
    values = np.array([[np.nan], [0], [40], [np.nan], [-3], [120]])
    svg = _plots._plot("", np.arange(-15.0, 3, 3), ["a"], values, 0, 80)
    assert 'd="M600 667L700 500M900 679L1000 167"' in svg and ">160<" in svg and ">-80<" in svg
