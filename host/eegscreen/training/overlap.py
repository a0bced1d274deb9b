"""Which people of a cohort a model has met before, in its training or in its baseline."""

from dataclasses import dataclass
from typing import Any

from eegscreen.evaluation.metrics import warning
from eegscreen.evaluation.sketch import matches
from eegscreen.model import Model
from eegscreen.model.people import Remembered, remember
from eegscreen.recordings.kit import read_kit_header
from eegscreen.training.people import People


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """Sets of subject ids. A person is in the first that fits."""

    by_signal: set[str]  # the same file, or the same signal saved anew
    on_same_kit: set[str]  # a known id, on a known kit
    in_same_cohort: set[str]  # a known id, in a folder of the same name or with known recordings
    recurring: set[str]  # a known id, and no other sign of being the same person
    whole: bool  # whether every known recording is in the cohort

    @property
    def people(self) -> set[str]:
        return self.by_signal | self.on_same_kit | self.in_same_cohort

    def how_known(self) -> str:
        ways = {
            "by a recording": self.by_signal,
            "by their id on one of the same kits": self.on_same_kit,
            "by their id in the same cohort; if they are other people, give them other ids, or a "
            "folder of their own with another name": self.in_same_cohort,
        }
        return ", ".join(f"{len(known)} known {way}" for way, known in ways.items() if known)


def kits_by_subject(people: People) -> dict[str, set[str]]:
    """The names and boards of each person's kits, from the cohort's tables and the files' headers.

    In a manifest, `device` names a kit. In a published cohort it is a make, which many sites own.
    """
    from_kit = {recording.entry.path for recording in people.recordings if recording.from_kit}
    kits: dict[str, set[str]] = {}
    for entry in people.cohort.entries:
        own = kits.setdefault(entry.subject, set())
        own.update(text for name, text in entry.facts if name in ("kit", "board"))
        if entry.device and (entry.path in from_kit or people.cohort.layout == "manifest"):
            own.add(entry.device)
        if entry.path in from_kit and (header := read_kit_header(entry.path)) and header[1]:
            own.update(filter(None, (header[1].kit, header[1].board)))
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
    pairs = list(matches([sketch for _, sketch in owned], known["sketches"]))
    digests = set(known["digests"])
    by_signal = {r.entry.subject for r in recordings if r.digest in digests}
    by_signal |= {owned[i][0] for i, _ in pairs}
    remembered, kits = Remembered(known), kits_by_subject(people)
    same_id = set(filter(remembered.has_id, kits)) - by_signal
    on_same_kit = {subject for subject in same_id if remembered.has_kit(kits[subject])}
    # A renamed folder gives itself away by known recordings under known ids. One may be a stray.
    renamed = sum(map(remembered.has_id, by_signal)) > 1
    same_cohort = renamed or remembered.is_cohort(people.cohort.path)
    in_same_cohort = same_id - on_same_kit if same_cohort else set()
    return Overlap(
        by_signal=by_signal,
        on_same_kit=on_same_kit,
        in_same_cohort=in_same_cohort,
        recurring=same_id - on_same_kit - in_same_cohort,
        whole=digests <= {r.digest for r in recordings}
        or 0 < len({j for _, j in pairs}) == len(known["sketches"]),
    )


def on_training_kits(people: People, model: Model, found: Overlap) -> set[str]:
    """The people who were recorded on a kit that also recorded the model's training people."""
    kits, remembered = kits_by_subject(people), Remembered(model.provenance)
    if not remembered.known:
        names = _named_kits(model).union(*(kits[subject] for subject in found.by_signal))
        remembered = Remembered({"people": remember((), names, people.cohort.path)})
    return {subject for subject, own in kits.items() if remembered.has_kit(own)}


def _named_kits(model: Model) -> set[str]:
    """Those that the model's figures name, which they do only if there were several."""
    groups = model.metrics.get("leave_one_out", ())
    return {row["group"] for row in groups if row["by"] == "device"} - {"kit", "unknown"}


@dataclass(frozen=True)
class Cautions:
    """On people who may be the model's training people, or may not."""

    warnings: tuple[dict[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    likely: bool = False  # that they are, and the model is too old to tell


def identity_cautions(people: People, model: Model, found: Overlap) -> Cautions:
    """`found` is the overlap of `people` with the model's training set."""
    if found.recurring:
        message = (
            f"{len(found.recurring)} of the ids also stand in the model's training cohort "
            f"({model.provenance['cohort']}). The folder and the kits are others, so they are "
            "taken as other people. Make sure of that: a second visit would flatter the model."
        )
        return Cautions(warnings=(warning("recurring_ids", message),))
    # Where every training recording is found, the cohort itself says who those people are.
    if Remembered(model.provenance).known or found.whole:
        return Cautions()
    message = (
        f"Model {model.id} was made before models remembered their people. Its training "
        "recordings are recognised, but a second visit of the same people cannot be."
    )
    if sign := _sign_of_second_visit(people, model, found):
        message += f" That is likely here, because {sign}."
    elif model.provenance["layout"] not in ("manifest", "folders"):
        return Cautions(notes=(message,))  # a published cohort: nobody visits again
    unchecked = warning("overlap_unchecked", f"{message} Train it again to have that checked.")
    return Cautions(warnings=(unchecked,), likely=bool(sign))


def _sign_of_second_visit(people: People, model: Model, found: Overlap) -> str | None:
    """What a model from before 0.3.0 can still tell of having been trained at this site."""
    if found.by_signal:
        return "some of its training recordings are in this cohort, and others are not"
    if people.cohort.name.casefold() == model.provenance["cohort"].casefold():
        return "its training cohort had the same name"
    if on_training_kits(people, model, found):
        return "it was trained on recordings from the same kits"
    kits = kits_by_subject(people)
    on_kits = [r.entry.subject for r in people.recordings if r.from_kit]
    all_named = _named_kits(model) and all(kits[subject] for subject in on_kits)
    if model.classifier.from_kit and on_kits and not all_named:
        return "it was trained on a kit's recordings, and the kit may be the same"
    return None
