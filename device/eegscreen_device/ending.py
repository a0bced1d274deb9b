"""The end of a session: its result is worked out, stored, sent and shown."""

import eegscreen_board as board
from micropython import const

from .protocol import fields
from .results import result_body

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .kit import Kit


def finish(kit: "Kit") -> None:
    """Sampling must have stopped."""
    session = kit.session
    assert session
    seq, model, kept = session.seq, session.analyzer.model, bool(session.signal)
    outcome = session.analyzer.outcome()
    more = fields("time", kit.time_ago(session.seconds), "kept", kept, "blind", session.blind)
    body = result_body(seq, session.code, outcome, model, more)
    archive = kit.open_archive()
    archive.store(body, session.hand_over(), _origin(kit, model.CHANNEL))
    kit.session = None
    kit.features = (seq, None if session.blind else outcome["features"])
    kit.tell("result", archive.shown(body) + ',"notice":"Research only, not a diagnosis"')

    from . import screens  # only now, in the memory that the signal had

    room = archive.stock.room() if kept else None
    if session.blind:
        kit.panel.show(screens.blind_result(seq, outcome, room))
    else:
        kit.panel.show(screens.result(seq, outcome, model.DEMO, room))


def _origin(kit: "Kit", channel: str) -> str:
    """What it takes to get microvolts back from a kept signal, whatever is deployed later."""
    settings = kit.settings
    where = fields("kit", settings["name"], "board", kit.board, "channel", channel)
    how = fields("mains_hz", settings["mains_hz"], "adc", board.ADC)
    return '%s,%s,"front_end":%s' % (where, how, board.FRONT_END)
