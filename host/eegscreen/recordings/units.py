"""The ways in which files spell a unit."""

import re

MICROVOLTS = {"nV": 1e-3, "µV": 1.0, "mV": 1e3, "V": 1e6}
COUNTS = "counts"

# The micro sign as ASCII, Latin-1 and Greek, and as UTF-8, Shift JIS and DOS read as Latin-1.
_MICRO = "u|µ|μ|âµ|î¼|\x83ê|æ|micro|mikro|mc"
_SPELLINGS = {
    unit: re.compile(rf"(?:{prefix})[ -]?v(?:olts?)?")
    for unit, prefix in (("µV", _MICRO), ("mV", "m|milli"), ("nV", "n|nano"), ("V", ""))
}
_COUNTS = re.compile(r"(?:adc[ _]?)?counts?|adc|raw|lsb|a\.?u\.?|unknown")


def parse_unit(text: str) -> str | None:
    """A key of MICROVOLTS, COUNTS, or None for what is blank or no voltage."""
    spelled = text.strip().lower()
    for unit, spelling in _SPELLINGS.items():
        if spelling.fullmatch(spelled):
            return unit
    return COUNTS if _COUNTS.fullmatch(spelled) else None


def split_unit(label: str) -> tuple[str, str | None]:
    """Take the unit off a column's name: `Fp1 (mV)`, `Fp1 [mV]`, `Fp1_mV`, `Fp1/mV`."""
    found = re.fullmatch(r"(.+?)(?:[(\[](?:in )?([^(\[]+)[)\]]|(?: in |[_/ ])([^\W_]+))", label)
    unit = parse_unit(found[2] or found[3]) if found else None
    return (found[1].strip(" _,"), unit) if found and unit else (label, None)
