"""Waits for modules to finish, and turns whatever else happens into an error."""

from collections.abc import Callable, Mapping, Sequence

from telecube._client import requests, sentences
from telecube._client.handle import Handle, Tickets
from telecube._client.status import FaceState, State, read_state
from telecube_shared.protocol import messages

# A module says when something changes, so these are only for a lost notice and for progress.
_CABLE_POLL_S = 0.25
_IR_POLL_S = 3.0
_POLLS_HZ = 10  # at most, of all modules together
_WATCH_POLL_S = 0.1
_TOLD_BYTES = messages.STATE.reply.tickets_at + 6 * messages.STATE.reply.tickets.size

Progress = Callable[[float], None] | None
Watcher = Callable[[dict[Handle, State]], None]
Numbers = Mapping[Handle, Mapping[int, int]]  # of tickets, by face


def read_states(modules: Sequence[Handle], numbers: Numbers | None = None) -> dict[Handle, State]:
    asked = {module: (numbers or {}).get(module, {}) for module in modules}
    replies = modules[0].link.call_all(
        (module.peer, messages.STATE, messages.STATE.payload.pack(requests.mask(own) or None))
        for module, own in asked.items()
    )
    return {m: read_state(reply, asked[m]) for m, reply in zip(asked, replies, strict=True)}


def _told_state(module: Handle, numbers: Numbers | None) -> State | None:
    """The state that came with the module's newest notice, if no later request can have changed
    it. It is used once."""
    payload, module.peer.told_state = module.peer.told_state, b""
    if len(payload) < _TOLD_BYTES or module.peer.queue:
        return None
    own, size = (numbers or {}).get(module, {}), messages.STATE.reply.tickets.size
    starts = (messages.STATE.reply.tickets_at + size * face for face in sorted(own))
    tickets = b"".join(payload[at : at + size] for at in starts)
    return read_state(payload[: messages.STATE.reply.tickets_at] + tickets, own)


def _will_tell(module: Handle) -> bool:
    """Whether its state has yet to come with a notice, as it does over IR on today's firmware."""
    modern = module.hello.revision >= messages.STATE_IN_NOTICE
    return modern and module is not module.root and not module.peer.told_state


def _news(module: Handle) -> tuple[int, int]:
    return module.peer.notices, module.starts


def wait(
    faces: Mapping[Handle, Sequence[int]],
    finished: Callable[[FaceState], bool],
    watcher: Watcher | None = None,
    patient: bool = False,
    numbers: Numbers | None = None,
    just_asked: bool = False,
) -> dict[Handle, State]:
    """Until `finished` holds for all these faces. If `patient`, a fault waits for the rest.

    If what is waited for is the last thing that they were `just_asked`, a notice is sure to come.
    """
    link = next(iter(faces)).link
    boots = {module: module.commanded_boot for module in faces}
    states: dict[Handle, State] = {}
    left = list(faces)
    past = ("arrived", "touched", "replaced") if numbers else ()
    seen = {m: _news(m) for m in faces if just_asked and _will_tell(m)}
    polled_s = link.port.now_s()
    poll_s = _CABLE_POLL_S if left == [left[0].root] else max(_IR_POLL_S, len(left) / _POLLS_HZ)
    if watcher and len(left) == 1:
        poll_s = _WATCH_POLL_S

    def changed() -> list[Handle]:
        return [module for module in left if seen.get(module) != _news(module)]

    first = True
    while True:
        asked = changed()
        if not (asked or first) or link.port.now_s() - polled_s >= poll_s:
            asked, polled_s = list(left), link.port.now_s()
        first = False
        seen.update({module: _news(module) for module in asked})
        told = {module: state for module in asked if (state := _told_state(module, numbers))}
        if silent := [module for module in asked if module not in told]:
            told |= read_states(silent, numbers)
        states.update(told)
        for module in asked:
            if module.peer.boot_id != boots[module]:
                module.commanded_boot = module.peer.boot_id
                raise sentences.fault(module.peer, "reboot")
            done = all(finished(states[module].faces[face]) for face in faces[module])
            if done or not patient:
                # A fault that came after its command had ended belongs to a later one.
                ours = [f for f in faces[module] if states[module].faces[f].outcome not in past]
                module.raise_fault(states[module], ours)
            if done:
                left.remove(module)
        if watcher:
            watcher(states)
        if not left:
            return states
        link.sleep(polled_s + poll_s - link.port.now_s(), changed)


def wait_until_off(faces: Mapping[Handle, Sequence[int]]) -> None:
    """Until magnets that were released are surely off. A release that was stopped raises."""
    states = wait(faces, lambda face: face.latch not in ("waiting", "heating"))
    for module, own in faces.items():
        for face in own:
            if states[module].faces[face].latch != "off":
                raise sentences.fault(module.peer, "stopped", face)


def wait_for_arms(
    tickets: Mapping[Handle, Tickets], watcher: Watcher | None = None, just_asked: bool = False
) -> dict[Handle, State]:
    """Until these commands have ended. One that was stopped or replaced raises, and says which."""
    numbers = {
        module: {face: ticket.number for face, ticket in own.items() if ticket.number is not None}
        for module, own in tickets.items()
    }
    faces = {module: list(own) for module, own in tickets.items()}
    try:
        for module, own in tickets.items():
            if any(ticket.boot_id != module.commanded_boot for ticket in own.values()):
                raise sentences.fault(module.peer, "reboot")
        states = wait(
            faces,
            lambda face: face.activity == "idle",
            watcher,
            len(faces) == 1,
            numbers,
            just_asked,
        )
    finally:
        for module, own in tickets.items():
            module.note_end(own)
    for module, state in states.items():
        for face in faces[module]:
            if (outcome := state.faces[face].outcome) in ("stopped", "replaced"):
                raise sentences.fault(module.peer, outcome, face)
    return states
