"""Legal BIDS labels, which have only letters and digits, for a team's codes and conditions."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from eegscreen.cohorts.people import person_key

_LONGEST = 40


def legal_label(text: str) -> str:
    """`text` without accents and punctuation. It may be empty."""
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:_LONGEST]


def subject_labels(codes: Iterable[str]) -> dict[str, str]:
    """A label for each code, of which no two are alike, also where case does not count.

    `P-01` becomes `P01`. If another code becomes that too, it gets `x` and a hash of itself.
    """
    plain = {code: legal_label(re.sub(r"(?i)^sub-", "", code)) for code in codes}
    wanted = Counter(map(person_key, plain.values()))
    labels: dict[str, str] = {}
    taken = {""}
    for code in sorted(plain, key=lambda code: (plain[code] != code, code)):
        label, seed = plain[code], code
        shared = label != code and wanted[person_key(label)] > 1
        while shared or person_key(label) in taken:
            seed = hashlib.sha256(seed.encode(errors="replace")).hexdigest()
            label, shared = f"{plain[code]}x{seed[:4]}", False
        labels[code] = label
        taken.add(person_key(label))
    return labels
