"""The two pages as HTML, from one frame and one set of words."""

from pathlib import Path
from typing import Any

import jinja2

from eegscreen.boards import BOARDS, DEFAULT_BOARD
from eegscreen.kit import Refused
from eegscreen.kit.export import COLUMNS
from eegscreen.results import (
    ADVICE,
    BLIND_GOOD,
    BLIND_POOR,
    CUES,
    DEMO,
    DOUBTS,
    EVIDENCE,
    FAULTS,
    FILE_HINTS,
    HELD_BACK,
    NOTICE,
    REASONS,
    VERDICTS,
    WARNINGS,
)
from eegscreen.web.scope import CONTACT, TRACE_SECONDS
from eegscreen.web.sheet import title
from eegscreen.web.wording import PHRASES, for_page
from eegscreen_device.constants import QUALITIES, SFREQ
from eegscreen_device.protocol import MAX_CODE, VERSION
from eegscreen_device.words import SPOILT_ONE_IN

STATIC = Path(__file__).parent / "static"

# "" stands for any other.
_REFUSALS = ("", "busy", "log_full", "signals_full", "too_long_to_keep", "battery_low", "fault")
_CUE_TITLES = {
    "blink": "Blinks",
    "weak_alpha": "Are the eyes open?",
    "strong_alpha": "Are the eyes closed?",
    "hum": "Usable, with hum",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("eegscreen.web"),
    autoescape=jinja2.select_autoescape(),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {}  # a page lists things in the order of their table


def words() -> dict[str, Any]:
    """What the scripts say and assume, so that none of it is written down a second time."""
    return {
        "notice": NOTICE,
        "contact": CONTACT,
        "cues": {cue: (_CUE_TITLES.get(cue) or title(cue), what) for cue, what in CUES.items()},
        "verdicts": {term: title(term) for term in VERDICTS},
        "reasons": {term: title(term) for term in REASONS},
        "meanings": VERDICTS,
        "advice": REASONS,
        "doubts": {doubt: f"{HELD_BACK} {said}" for doubt, said in DOUBTS.items()},
        "held_back": {doubt: title(doubt) for doubt in DOUBTS},
        "recordings": {"good": "Good recording", "poor": "Poor recording"},
        "topics": {topic: advice._asdict() for topic, advice in ADVICE.items()},
        "faults": {quality: cause for quality, (cause, _) in FAULTS.items()},
        "file_hints": FILE_HINTS,
        "spoilt_one_in": SPOILT_ONE_IN,
        "qualities": QUALITIES,
        "max_code": MAX_CODE,
        "buttons": {"": DEFAULT_BOARD.button} | {name: b.button for name, b in BOARDS.items()},
        "warnings": WARNINGS,
        "evidence": EVIDENCE,
        "demo": DEMO,
        "blind": {"good": BLIND_GOOD, "poor": BLIND_POOR},
        "phrases": PHRASES,
        "refusals": {code: for_page(str(Refused(code, "{message}"))) for code in _REFUSALS},
        "columns": COLUMNS,
        "protocol": VERSION,
        "sfreq": SFREQ,
        "trace_seconds": TRACE_SECONDS,
    }


def render(name: str, **values: Any) -> str:
    return _TEMPLATES.get_template(name).render(words=words(), **values)
