"""What a channel's label means: which electrode, against which reference."""

import re
from dataclasses import dataclass
from functools import lru_cache

from eegscreen.recordings.units import split_unit

_ROWS = "Fp AF F FC FT C T CP TP P PO O I N AFp AFF FFC FFT FCC FTT CCP TTP CPP TPP PPO POO OI"
_ROW_SPELLING = {row.lower(): row for row in _ROWS.split()}
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
EARS = frozenset({"A1", "A2", "M1", "M2"})
_REFERENCES = {
    **dict.fromkeys(("ref", "rf", "ref1", "org", "g2", "gnd", "com"), None),
    **dict.fromkeys(("le", "a1a2", "a1+a2", "a12", "aa", "lnk"), "linked ears"),
    **dict.fromkeys(("lm", "m1m2", "m1+m2"), "linked mastoids"),
    **dict.fromkeys(("avg", "av", "ave", "avr", "ar", "car", "average"), "average"),
}
_NOT_EEG = re.compile(
    r"(?:[hvlr]?eog|ecg|ekg|emg|resp|spo2|sao2|pleth|ppg|pulse|photic|temp(?!oral)|acc|gyro|marker|trig"
    r"|event|status|battery|annotation|digital channel|analog channel|other|not used).*"
    r"|(?:poor[ _]?signal|signal[ _]?quality|attention|meditation|blink|headband|digital).*"
    r"|(?:sti|stim|dc|mk|hr|ibi|aux|right aux|left aux|bursts|suppr|label|class|condition|trial"
    r"|epoch|subject|session|group|quality)[ _]?\d*",
    re.IGNORECASE,
)
_BAND = r"(?:delta|theta|alpha|beta|gamma)"
# What a device reports beside its EEG, and what its software works out from it.
_DERIVED = re.compile(
    r"(?:(?:sample|packet)[ _]?)?(?:counter|interpolated)|time[ _]?stamp.*|(?:raw[ _]?)?cq"
    rf"|(?:cq|eq|mot|pow|hsi)[._ ].+|(?:low|high|mid)[ _]?{_BAND}"
    rf"|{_BAND}[._ ][a-z]{{1,2}}(?:\d\d?|z)|[a-z]{{1,2}}(?:\d\d?|z)[._ /]{_BAND}\w*",
    re.IGNORECASE,
)
_ANONYMOUS = re.compile(
    r"(?:eeg|exg|raw|adc|ch|chan|channel|value|signal|data|voltage|amplitude|counts?|[unµμm]?v|"
    r"[ _.-])*\d*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Label:
    site: str
    """An electrode in its modern spelling, or else the label as it stands."""
    reference: str | None = None
    is_electrode: bool = False


def electrode(text: str) -> str | None:
    """The 10-20 (or 10-10, or 10-5) name that `text` spells, if it spells one."""
    text = text.strip(" .").lower()
    if text.upper() in EARS:
        return text.upper()
    found = re.fullmatch(r"([a-z]{1,3}?)(z|10|[1-9])(h?)", text)
    if not found or found[1] not in _ROW_SPELLING:
        return None
    name = _ROW_SPELLING[found[1]] + found[2] + found[3]
    return _RENAMED.get(name, name)


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label:
    plain = " ".join(re.sub("[‐-―−]", "-", text).split())
    plain = split_unit(plain)[0]
    core = re.sub(r"(?i)^(?:eeg|raw)[ ._:-]*|[ _]eeg$| ?[\[(]\d+[\])]$", "", plain).strip("'\"")
    site, *rest = re.split(r" ?[-:/_] ?| ", core, maxsplit=1)
    name = electrode(site)
    if name is None:
        return Label(plain)
    if not rest:
        return Label(name, None, True)
    against = rest[0].strip(" .()").lower()
    if against in _REFERENCES:
        return Label(name, _REFERENCES[against], True)
    other = electrode(against)
    return Label(name, other, True) if other else Label(plain)


def is_dummy(text: str) -> bool:
    """Recorders fill unused inputs with `-`, `.`, `--0` or nothing."""
    return re.fullmatch(r"[\W_]*|-+\d+", text.strip()) is not None


def is_anonymous(text: str) -> bool:
    """A label like `Ch1` or `value`, which says nothing of where the electrode was."""
    return _ANONYMOUS.fullmatch(parse_label(text).site) is not None


def is_other_signal(text: str) -> bool:
    return _NOT_EEG.fullmatch(re.sub(r"(?i)^(?:eeg|pol)[ ._-]", "", text.strip())) is not None


def can_be_eeg(text: str) -> bool:
    """False for another sensor, a counter, a measure of contact or the power in a band."""
    return not is_other_signal(text) and _DERIVED.fullmatch(text.strip()) is None


def canonical_channel(text: str) -> str:
    """Return the usual spelling of `text`: "EEG FP1-REF" is "Fp1", and "t3-t5" is "T7-P7"."""
    label = parse_label(text)
    if label.reference and electrode(label.reference):
        return f"{label.site}-{label.reference}"
    return label.site
