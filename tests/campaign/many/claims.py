"""Holds what an error says against what has truly happened. One that fits no kind here fails."""

import re
from collections import defaultdict

from telecube_shared.faces import FACES
from tests.campaign.many.hardware import Violation, require

_FACE = "|".join(FACES)
_NAMED = re.compile(rf"[Mm]odule (-?\d+,-?\d+,-?\d+|[0-9a-f]{{8}})(?: ({_FACE})\b)?")
_BEYOND = re.compile(rf"module (\S+) the module beyond ({_FACE})")  # in a rule's traceback
_UNNAMED = re.compile(rf"(?:^|: )({_FACE}|module):")  # the cabled module, before any scan


class Facts:
    """What has been wrong with the robot, and where its modules have been, since the last success.

    A module keeps its fault until it is cleared, so an error may tell of an earlier try's trouble.
    """

    def __init__(self, hardware):
        self.hardware = hardware
        self.stuck = set()  # arms that were jammed, or had a dead motor
        self.dark = set()  # faces whose IR was blocked, at either end
        self.restarted = set()
        self.interrupted = False  # by Ctrl-C or a second job
        self._been = defaultdict(set)

    def note_cells(self, afresh=False):
        """An error names a module by a cell that it had in this try."""
        if afresh:
            self._been.clear()
        for module, cells in self.hardware.cells().items():
            for cell in cells:
                self._been[cell].add(module)

    def named(self, message):
        """For each name in the message, the ends that it can mean. A face may be None."""
        if beyond := _BEYOND.search(message):
            ends = (self.hardware.facing(m, beyond[2]) for m in self._modules(beyond[1]))
            return [[end for end in ends if end]]
        names = _NAMED.findall(message)
        if (unnamed := _UNNAMED.search(message)) and not _NAMED.search(message[: unnamed.end()]):
            names.insert(0, ("0,0,0", unnamed[1] if unnamed[1] in FACES else ""))
        return [[(module, face or None) for module in self._modules(n)] for n, face in names]

    def _modules(self, name):
        if "," in name:
            return self._been[tuple(map(int, name.split(",")))]
        return [self.hardware.by_id[name]]


def _stuck(facts, names):
    return names and any(end in facts.stuck for end in names[0])


def _restarted(facts, names):
    return any(module in facts.restarted for module, _ in names[0]) if names else facts.restarted


def _out_of_touch(facts, names):
    """Silence cannot show its cause. But a face that is blamed must be dark or by a restart."""
    if not names or not any(face for _, face in names[0]):
        return facts.dark or facts.restarted
    beyond = [facts.hardware.facing(*end) for end in names[0]]
    modules = {end[0] for ends in (*names, beyond) for end in ends if end}
    return facts.dark.intersection(names[0]) or modules & facts.restarted


def _latched(facts, ends):
    """For each end, whether it is latched. With no face named, that is asked of every face."""
    faces = ((m, own) for m, face in ends for own in ([face] if face else FACES))
    return [facts.hardware.sim.latched(face, module) is not None for module, face in faces]


def _apart(facts, names):
    return names and not all(_latched(facts, names[0]))


def _still_latched(facts, names):
    return names and any(_latched(facts, names[0]))


def _no_way_round(facts, names):
    """It says only that none was felt, which is so if the joint is apart or a way was closed."""
    return _apart(facts, names) or facts.stuck or _out_of_touch(facts, [])


def _stopped(facts, names):
    return facts.interrupted


_KINDS = (
    (r"would_split|no other joints were felt", _no_way_round),
    (r"apart already|already apart", _apart),
    (r"not_latched|did not latch|met no hold", _apart),
    (r"still_latched|did not let go", _still_latched),
    (r"stall|jam|took too long|deadline|no_stop|hard stop|could not home|false_home", _stuck),
    (r"reboot|restarted|restarting|remembers a goal", _restarted),
    (
        r"silent|lost (IR )?contact|does not answer|cannot be found|No IR route|(lost|from) sight"
        r"|no_neighbour|no neighbour|partner_lost|host_lost|did not get its copy",
        _out_of_touch,
    ),
    (r"was stopped|told to stop", _stopped),
)


def judge(message, facts):
    for words, is_true in _KINDS:
        if re.search(words, message):
            require(is_true(facts, facts.named(message)), f"false report: {message}")
            return
    raise Violation(f"a report that fits no trouble: {message}")
