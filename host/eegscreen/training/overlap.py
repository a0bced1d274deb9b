"""Which people of a cohort a model has met before, in its training or in its baseline."""

from dataclasses import dataclass
from typing import Any

from eegscreen.evaluation.metrics import warning
from eegscreen.evaluation.sketch import matches
from eegscreen.model import Model
from eegscreen.model.people import Remembered, remember
from eegscreen.training.people import People


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """Sets of subject ids. A person is in the first that fits."""

    by_signal: set[str]  # the same file, or the same signal saved anew
    on_same_kit: set[str]  # a known id, on a known kit
    in_same_cohort: set[str]  # a known id, in a folder of the same name
    recurring: set[str]  # a known id, and no other sign of being the same person

    @property
    def people(self) -> set[str]:
        return self.by_signal | self.on_same_kit | self.in_same_cohort

    def how_known(self) -> str:
        ways = {
            "by a recording": self.by_signal,
            "by their id on one of the same kits": self.on_same_kit,
            "by their id in a folder of the same name; if these are other people, give this "
            "cohort's folder another name": self.in_same_cohort,
        }
        return ", ".join(f"{len(known)} known {way}" for way, known in ways.items() if known)


def kits_by_subject(people: People) -> dict[str, set[str]]:
    """The names and boards of each person's kits. Other devices are makes, which many sites own."""
    from_kit = {recording.entry.path for recording in people.recordings if recording.from_kit}
    kits: dict[str, set[str]] = {}
    for entry in people.cohort.entries:
        own = kits.setdefault(entry.subject, set())
        own.update(text for name, text in entry.facts if name in ("kit", "board"))
        if entry.device and entry.path in from_kit:
            own.add(entry.device)
    return kits


def fingerprints(people: People) -> dict[str, Any]:
    """What lets `overlap` know these recordings and these people again."""
    kits = kits_by_subject(people)
    subjects = [person.subject for person in people.everyone]
    return {
        "digests": sorted({recording.digest for recording in people.recordings}),
        "sketches": sorted({sketch for r in people.recordings for sketch in r.sketches}),
        "people": remember(subjects, set().union(*kits.values()), people.cohort.path),
    }


def overlap(people: People, known: dict[str, Any]) -> Overlap:
    """Compare a cohort with the `fingerprints` in `known`."""
    recordings = [r for person in people.everyone for r in (*person.recordings, *person.refused)]
    owned = [(r.entry.subject, sketch) for r in recordings for sketch in r.sketches]
    pairs = matches([sketch for _, sketch in owned], known["sketches"])
    digests = set(known["digests"])
    by_signal = {r.entry.subject for r in recordings if r.digest in digests}
    by_signal |= {owned[i][0] for i, _ in pairs}
    remembered, kits = Remembered(known), kits_by_subject(people)
    same_id = set(filter(remembered.has_id, kits)) - by_signal
    on_same_kit = {subject for subject in same_id if remembered.has_kit(kits[subject])}
    in_same_cohort = same_id - on_same_kit if remembered.is_cohort(people.cohort.path) else set()
    return Overlap(
        by_signal=by_signal,
        on_same_kit=on_same_kit,
        in_same_cohort=in_same_cohort,
        recurring=same_id - on_same_kit - in_same_cohort,
    )


def identity_cautions(model: Model, found: Overlap) -> tuple[list[dict[str, str]], list[str]]:
    """Warnings and notes on people who may be the model's training people, or may not."""
    if found.recurring:
        message = (
            f"{len(found.recurring)} of the ids also stand in the model's training cohort "
            f"({model.provenance['cohort']}). The folder and the kits are others, so they are "
            "taken as other people. Make sure of that: a second visit would flatter the model."
        )
        return [warning("recurring_ids", message)], []
    if Remembered(model.provenance).known:
        return [], []
    message = (
        f"Model {model.id} was made before models remembered their people. Its training "
        "recordings are recognised, but a second visit of the same people cannot be."
    )
    if model.provenance.get("layout") != "manifest":  # a published cohort: nobody visits again
        return [], [message]
    return [warning("overlap_unchecked", f"{message} Train it again to have that checked.")], []
