"""The wire format: one JSON object a line. Plain Python, so that the host shares its limits."""

import json
import re
from binascii import b2a_base64, crc32

if False:  # for the type checker; MicroPython compiles none of it
    from array import array
    from typing import Any

VERSION = 1
MAX_LINE = 200  # bytes in a request; the serial input ring holds 260
MAX_CODE = 32
MAX_SECONDS = 3600  # of a session
MAX_NUMBER = 999_999_999

_MAX_FIELDS = 6
# One field of a request, after each string has been reduced to a quotation mark.
_FIELD = re.compile('^ *" *: *("|0|[1-9][0-9]*|true|false|null) *$')


class Refusal(Exception):
    """Why a request is not carried out. The arguments are a code and a message."""


def valid_code(code: "Any") -> bool:
    """Whether this can be a participant code. It has no spaces, which keeps full names out."""
    return type(code) is str and 0 < len(code) <= MAX_CODE and all(" " < c <= "~" for c in code)


def parse(line: bytes) -> "dict[str, Any]":
    """The flat object in `line`. MicroPython's own parser lets too much pass to be asked first."""
    line = line.strip(b" ")
    if line[:1] == b"{" and line[-1:] == b"}" and min(line) >= 32 and max(line) < 127:
        text = line.decode()
        bare = text[1:-1].replace("\\\\", "_").replace('\\"', "_")
        pieces = bare.split('"')
        fields = '"'.join(pieces[i] for i in range(0, len(pieces), 2)).split(",")
        if (
            len(pieces) % 2
            and "\\" not in bare
            and len(fields) <= _MAX_FIELDS
            and all(_FIELD.match(" ".join(field.split())) for field in fields)
        ):
            request = json.loads(text)
            if len(request) == len(fields):  # no key twice
                return request
    raise Refusal("malformed", 'Send one flat JSON object, such as {"cmd":"status"}')


def fields(*pairs: "Any") -> str:
    """Keys and values in turn, as JSON without braces. A dict would not keep their order."""
    return ",".join(
        '"%s":%s' % (pairs[i], json.dumps(pairs[i + 1])) for i in range(0, len(pairs), 2)
    )


def number(
    request: "dict[str, Any]",
    key: str,
    low: int = 0,
    high: int = MAX_NUMBER,
    default: "int | None" = None,
) -> int:
    """A request's whole number, or a Refusal."""
    value = request.get(key, default)
    if type(value) is not int or not low <= value <= high:
        raise Refusal("bad_argument", "%s must be from %d to %d" % (key, low, high))
    return value


def flag(request: "dict[str, Any]", key: str, default: "bool | None" = None) -> bool:
    value = request.get(key, default)
    if type(value) is not bool:
        raise Refusal("bad_argument", key + " must be true or false")
    return value


def participant(request: "dict[str, Any]") -> "str | None":
    code = request.get("code")
    if code is not None and not valid_code(code):
        raise Refusal("bad_argument", "code has 1 to 32 characters, no spaces, and is no name")
    return code


def message(kind: str, body: str = "", request_id: "int | None" = None) -> bytes:
    reply_to = "" if request_id is None else ',"id":%d' % request_id
    return ('{"v":%d,"type":"%s"%s%s}\n' % (VERSION, kind, reply_to, body and "," + body)).encode()


def raw_frame(counter: int, block: "array[int]") -> bytes:
    """Little-endian 16-bit samples. The counter seeds the checksum, which so covers it too."""
    frame = b'{"v":%d,"type":"raw","n":%d,"data":"%s","crc":%d}\n'
    data = b2a_base64(block, newline=False)  # type: ignore[arg-type]
    return frame % (VERSION, counter, data, crc32(block, counter))
