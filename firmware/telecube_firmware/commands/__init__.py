"""What each request does. A handler checks everything before it changes anything.

It takes the firmware and the payload, and returns the reply's payload or raises Refusal.
"""

from telecube_firmware.commands import drive, report, system
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.app import Firmware


def _program(fw: "Firmware", payload: bytes) -> bytes:
    if not fw.tasks:
        fw.board.pack_heap(True)  # until the desk has nothing on its way in
    try:
        from telecube_firmware.programs import desk  # only now, to spare the heap

        return desk.handle(fw, payload)
    except MemoryError:
        raise Refusal("no_memory")


HANDLERS = {
    0x20: _program,  # protocol.programs.REQUEST
    messages.HELLO: report.hello,
    messages.STATE: report.state,
    messages.STATUS: report.status,
    messages.ECHO_TEST: report.echo_test,
    messages.HOME: drive.home,
    messages.MOVE: drive.move,
    messages.JOG: drive.jog,
    messages.PUSH: drive.push,
    messages.PLACE: drive.place,
    messages.RELEASE: drive.release,
    messages.ENGAGE: drive.engage,
    messages.GOODBYE: system.goodbye,
    messages.ECHO: system.echo,
    messages.STOP: system.stop,
    messages.CLEAR: system.clear,
    messages.DESCRIBE: system.describe,
    messages.GET: system.get,
    messages.SET: system.change,
    messages.SAVE: system.save,
    messages.REBOOT: system.reboot,
    messages.SEND: system.send,
    messages.RECEIVE: system.receive,
    messages.WATCH: system.watch,
    messages.READ_SCOPE: system.read_scope,
    messages.PROBE: system.probe,
    messages.CUE: system.cue,
}
