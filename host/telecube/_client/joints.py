"""Has the boards run a procedure of telecube_shared.joints on any number of joints at once."""

import math
from collections.abc import Collection, Sequence

from telecube._client import old_joints, sentences, teams
from telecube._client.ends import JointOrder, JointResult
from telecube._client.handle import Handle
from telecube._client.status import unpack
from telecube._wording import SCAN, explain
from telecube.errors import Fault, LinkError
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import CODES

_SILENCE_S = 4.0  # after this the host asks, in case news was lost or the module has restarted


def work(
    procedure: int, orders: Sequence[JointOrder], tolerated: Collection[str] = ()
) -> list[JointResult]:
    """A failure stops the robot and raises, unless its code is `tolerated`."""
    if not orders:
        return []
    modules = {module for order in orders for module in (order.module, order.partner)}
    on_boards = all(module.hello.revision >= messages.JOINT.since for module in modules)
    results = {}
    with teams.stopping_on_failure(orders[0].module.robot):
        for order, result in (_on_boards if on_boards else old_joints.run)(procedure, orders):
            if result.code and result.code not in tolerated:
                if result.code == "stopped":  # one that fails as a whole stops the others' jobs
                    for leader in dict.fromkeys(one.module for one in orders):
                        leader.raise_fault(leader.state(), [])
                raise fault(order, result)
            results[order] = result
    return [results[order] for order in orders]


def fault(order: JointOrder, result: JointResult) -> Fault:
    """Names the module and the part that failed, wherever that was noticed."""
    module, face = order.ends[result.end]
    if result.code in ("not_latched", "still_latched", "no_neighbour"):
        return sentences.fault(
            module.peer, result.code, face, partner=order.ends[1 - result.end][0].peer
        )
    module.raise_fault(module.state(), [face])  # it has the details, if it has kept the fault
    return sentences.fault(
        module.peer, result.code, messages.NO_FACE if result.code == "reboot" else face
    )


def _on_boards(procedure: int, orders: Sequence[JointOrder]) -> old_joints.Endings:
    robot = orders[0].module.robot
    link, cue = robot.link, teams.new_cue(robot)
    leaders = {order.module: order.module.peer.boot_id for order in orders}
    for order in orders:
        order.module.peer.joint_news.pop(order.face, None)
    link.call_all((o.module.peer, messages.JOINT, _request(procedure, cue, o)) for o in orders)
    heard = {module: (module.peer.notices, link.port.now_s()) for module in leaders}
    left, waiting, cued_s = list(orders), set(), math.inf

    def has_news() -> bool:
        return any(order.face in order.module.peer.joint_news for order in left)

    while left:
        link.sleep(_SILENCE_S / 5, has_news)
        _ask_the_silent(left, heard, leaders)
        for order in list(left):
            payload = order.module.peer.joint_news.pop(order.face, None)
            news = payload and unpack(messages.JOINT_NEWS.payload, payload)
            if news and news.cue == cue and news.stage == messages.ENDED:
                left.remove(order)
                mms = [None if math.isnan(mm) else mm for mm in (news.own_mm, news.partner_mm)]
                code = CODES[news.code] if news.code < len(CODES) else f"code_{news.code}"
                yield order, JointResult(code, news.end, mms, bool(news.in_sight))
            elif news and news.cue == cue and news.stage == messages.WAITING:
                waiting.add(order)
        if left and waiting.issuperset(left):
            teams.give_cue(robot, cue, [order.module for order in left])
            cued_s = link.port.now_s()
            waiting.clear()
        elif link.port.now_s() > cued_s + _SILENCE_S:  # the cue may not have reached all
            heard.update({order.module: (order.module.peer.notices, 0.0) for order in left})
            cued_s = math.inf


def _request(procedure: int, cue: int, order: JointOrder) -> bytes:
    link, ids = order.module.link, (order.module.peer.id, order.partner.peer.id)
    route = link.routes.route(*ids, link.port.now_s())
    if route is None:
        raise LinkError(explain(f"No IR route joins {order.module!r} and {order.partner!r}.", SCAN))
    figures = order.mm, order.in_n, order.out_n
    return messages.JOINT.payload.pack(order.face, procedure, cue, ids[1], *figures, route)


def _ask_the_silent(
    orders: list[JointOrder],
    heard: dict[Handle, tuple[int, float]],
    boots: dict[Handle, int | None],
) -> None:
    """Their news was lost, or they have restarted. `heard` has a count of notices, and its time."""
    link = orders[0].module.link
    now_s = link.port.now_s()
    for module, (notices, _) in heard.items():
        if module.peer.notices != notices:
            heard[module] = module.peer.notices, now_s
    asked = [order for order in orders if now_s - heard[order.module][1] > _SILENCE_S]
    request = messages.JOINT_STATE
    replies = link.call_all((o.module.peer, request, request.payload.pack(o.face)) for o in asked)
    for order, reply in zip(asked, replies, strict=True):
        peer = order.module.peer
        if peer.boot_id != boots[order.module] or not reply:
            raise sentences.fault(peer, "reboot")
        heard[order.module] = peer.notices, now_s
        peer.joint_news.setdefault(order.face, reply)
