"""The requests about what the kit has stored. They use flash, so a session refuses them."""

from binascii import b2a_base64, crc32

from micropython import const

from .protocol import Refusal, fields, flag, message, number, participant

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .kit import Kit

    Request = dict[str, Any]
    Reply = tuple[str, str]  # type and body

_PAGE = const(8)  # log entries for one request; with the backlog they fit a channel's queue
_LISTED = const(50)


def result(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    archive = kit.open_archive()
    for _, text in archive.log.read(archive.log.last - 1, 1):
        if text:
            return "entry", archive.shown(text)
    raise Refusal("empty", "No result is stored")


def log(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    after, unblind = number(request, "after", default=0), flag(request, "unblind", False)
    archive = kit.open_archive()
    count = damaged = 0
    # On past erased results: a client takes an empty page for the end.
    while not (count or damaged) and (page := archive.log.read(after, _PAGE)):
        after = page[-1][0]
        for _, text in page:
            if text:
                channel.send(message("entry", text if unblind else archive.shown(text)))
                count += 1
            elif text is None:
                damaged += 1
    last = archive.log.last
    after = after if count or damaged else max(after, last)
    return "log", fields("count", count, "damaged", damaged, "next", after, "last", last)


def exported(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    archive = kit.open_archive()
    seq, unblind = number(request, "seq", 0, archive.log.last), flag(request, "unblind", False)
    was_full = not archive.stock.room()
    archive.mark_exported(seq, unblind)
    if was_full or archive.stock.keeps:
        kit.show_ready("Ready")
    return "ok", fields("exported", archive.log.exported)


def signals(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    after = number(request, "after", default=0)
    store = kit.open_archive().signals
    listed = [seq for seq in store.numbers if seq > after][:_LISTED]
    return "signals", fields("seqs", listed, "bytes", [store.size(seq) for seq in listed])


def signal(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    seq, at = number(request, "seq"), number(request, "at", default=0)
    store = kit.open_archive().signals
    if seq not in store.numbers:
        raise Refusal("empty", "No signal %d is kept" % seq)
    piece = store.read(seq, at)
    return "signal", '"data":"%s","crc":%d' % (b2a_base64(piece)[:-1].decode(), crc32(piece, at))


def free(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    seq = number(request, "seq")
    kit.open_archive().free(seq, request.get("uid"))
    kit.show_ready("Ready")
    return "ok", ""


def erase(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    code = participant(request)
    seq = number(request, "seq", 1) if "seq" in request else None
    if bool(code) + bool(seq) + flag(request, "all", False) != 1:
        raise Refusal("bad_argument", 'Give one of code, seq and "all":true')
    counts = kit.open_archive().erase(code, seq)
    kit.features = (0, None)
    kit.show_ready("Ready")
    return "erased", fields("signals", counts[0], "results", counts[1])
