"""A result as it is stored and sent, and as a blind kit tells it. The host imports it too."""

import json

from .constants import BAND_NAMES
from .protocol import fields

if False:  # for the type checker; MicroPython compiles none of it
    from typing import Any

    from .verdict import Model

BLIND = "blind"  # the `reason` of a good recording whose score is not told

_PLAIN = ("reason", "percentile", "doubt", "warnings", "clean_seconds", "segments")
# The keys of a result that blinding leaves as they are, and those that it empties.
_OPEN = ("seq", "code", "time", "kept", "clean_seconds", "segments", "model", "evidence", "demo")
_HIDDEN = ("probability", "margin", "zone", "bands", "percentile", "doubt")


def _thousandths(value: "int | None") -> str:
    return "null" if value is None else "%d.%03d" % divmod(value, 1000)


def result_body(
    seq: int, code: "str | None", outcome: "dict[str, Any]", model: "Model", more: str = ""
) -> str:
    """A result as it is stored and sent. Decimals are printed from integers, so they are exact."""
    bands = zone = "null"
    if outcome["bands"]:
        bands = "{%s}" % ",".join(
            '"%s":%d.%06d' % ((name,) + divmod(share, 1000000))
            for name, share in zip(BAND_NAMES, outcome["bands"])
        )
    if outcome["zone"]:
        zone = "[%s]" % ",".join(map(_thousandths, outcome["zone"]))
    return '%s,"probability":%s,"margin":%s,"zone":%s,"bands":%s,%s,%s%s' % (
        fields("seq", seq, "code", code, "verdict", outcome["verdict"]),
        _thousandths(outcome["probability"]),
        _thousandths(outcome["margin"]),
        zone,
        bands,
        ",".join(fields(key, outcome[key]) for key in _PLAIN),
        fields("model", model.ID, "evidence", model.EVIDENCE, "demo", model.DEMO),
        more and "," + more,
    )


def blind_reason(reason: "str | None") -> str:
    """What the gate had against a recording, or BLIND for a good one. The model has no say."""
    return reason if reason and reason != "unlike_training_data" else BLIND


def blinded(body: str) -> str:
    """A result with nothing in it that depends on the model or on the shape of the spectrum.

    It keeps the form of a `no_result`, which every client can read.
    """
    result = json.loads("{%s}" % body)
    pairs: "list[Any]" = []
    for key in _OPEN:
        pairs += (key, result.get(key))
    for key in _HIDDEN:
        pairs += (key, None)
    hum = ["hum"] if "hum" in (result.get("warnings") or ()) else []
    pairs += ("verdict", "no_result", "reason", blind_reason(result["reason"]), "warnings", hum)
    return fields(*pairs) + ',"blind":true'
