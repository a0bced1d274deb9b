"""The end of a session: its result is worked out, stored, sent and shown."""

import gc

import eegscreen_board as board
from micropython import const

from .protocol import Refusal, fields
from .results import result_body

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .kit import Kit
    from .session import Session


def finish(kit: "Kit") -> None:
    """Sampling must have stopped.

    A kept signal fills most of the heap, so all that can wait is loaded only once it is in flash.
    """
    session, stock = kit.session, kit.stock
    assert session
    assert stock
    seq, model, kept = session.seq, session.analyzer.model, bool(session.signal)
    outcome = session.analyzer.outcome()
    more = fields("time", kit.time_ago(session.seconds), "kept", kept, "blind", session.blind)
    body = result_body(seq, session.code, outcome, model, more)
    try:
        if kept:
            _keep_signal(kit, session, body)
        archive = kit.open_archive()
        archive.append(body)
    except BaseException as error:
        stock.stale = True  # the signal may be there without its result
        if isinstance(error, OSError):
            raise Refusal("not_stored", "Result not stored: flash error %s" % error)
        raise
    kit.session = None
    features = None if session.blind else outcome["features"]
    kit.features = (seq, features and list(features))  # a copy, in the heap's lasting part
    kit.tell("result", archive.shown(body) + ',"notice":"Research only, not a diagnosis"')

    from . import screens

    room = stock.room() if kept else None
    if session.blind:
        kit.panel.show(screens.blind_result(seq, outcome, room))
    else:
        kit.panel.show(screens.result(seq, outcome, model.DEMO, room))


def _keep_signal(kit: "Kit", session: "Session", body: str) -> None:
    from .signals import keep

    # All that it takes to get microvolts back, whatever is deployed later.
    settings, channel = kit.settings, session.analyzer.model.CHANNEL
    where = fields("kit", settings["name"], "board", kit.board, "channel", channel)
    how = fields("seconds", session.seconds, "mains_hz", settings["mains_hz"], "adc", board.ADC)
    about = '%s,%s,"front_end":%s' % (where, how, board.FRONT_END)
    keep(session.seq, about, body, session.hand_over())
    gc.collect()
