"""`form` on the bare lattice."""

from typing import TYPE_CHECKING

from telecube._model.spec import SpecSource, load_spec
from telecube.programs.rules.bare import BareRun, Lattice

if TYPE_CHECKING:
    from telecube.shapes.reader import Source


def forming(start: "Source", goal: "Source", seed: int, spec: SpecSource) -> Lattice:
    from telecube.programs.forming import goal as goals
    from telecube.shapes import load_shape

    cells = load_shape(start)
    last, first = goals.heights_of(load_shape(goal), "goal"), goals.heights_of(cells, "start")
    goals.check_counts(len(cells), 8 * sum(last.values()))
    placed, lattice = goals.place(first, last), Lattice(cells, seed)
    root = lattice.modules[cells.index((2 * placed.root[0], 2 * placed.root[1], 0))]
    for arms in lattice.world.arms:
        arms.make_ready()
    lattice.start(goals.rule_for(placed, root.cube.id, load_spec(spec)))
    return lattice


def try_form(start: "Source", goal: "Source", *, seed: int = 0, spec: SpecSource = None) -> BareRun:
    """Runs the rule of `form` to its end on ideal modules. `spec` gives the supply's limit.

    >>> sorted(try_form("4x2x2", "2x2x4").reports)[-1][2]
    3
    """
    return forming(start, goal, seed, spec).run(1e9)
