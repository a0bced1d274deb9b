"""Two kits and two laptops, with mistakes, old sheets, merges, withdrawals and kills in any order.

The model is the plain truth: who sat in each session, and each person's label. It makes only
mistakes that leave a trace in the folder, since no program could find the others.
"""

import json
import random
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

from eegscreen import books
from eegscreen.books.collecting import save_signal
from eegscreen.kit.kept import KeptSignal
from support.study import Study, kept_signal

KITS = ("kit-a", "kit-b")
STEPS = 30


class Killed(BaseException):
    pass


@dataclass
class Visit:
    person: str
    kit: int  # also the laptop that collects it
    run: int
    signal: KeptSignal

    @property
    def id(self):
        return f"{KITS[self.kit]}_{self.seq:04d}_{self.signal.uid[:8]}"

    @property
    def seq(self):
        return self.signal.entry.seq

    @property
    def code(self):
        return self.signal.entry.code


def pick(items, number):
    items = list(items)
    return items[number % len(items)] if items else None


def finished(work, kill):
    """Runs `work`, and lets nothing more change on the disk after `kill` renames and deletions."""
    left = [kill]

    def dying(step):
        def run(path, *args, **options):
            if left[0] is not None and left[0] < 0:
                raise Killed
            if left[0] is not None and path.exists():
                left[0] -= 1
            return step(path, *args, **options)

        return run

    steps = {name: dying(getattr(Path, name)) for name in ("replace", "unlink")}
    with suppress(Killed), mock.patch.multiple(Path, **steps):
        work()
        return True
    return False


class History:
    def __init__(self, home):
        self.laptops = [Study(home / name / "study") for name in "ab"]
        self.labels, self.visits, self.sheets, self.copies = {}, [], [], []
        self.runs, self.on_kit = [0, 0], [[], []]
        # For each laptop: the sessions that it was given, and the people whom it was told of.
        self.held, self.withdrawn, self.erased = ([set(), set()] for _ in range(3))
        self.left = set()
        for kit in (0, 1):
            self.field_day(kit, [("new", "own", True, kit)], True, None)

    def this_run(self, kit):
        return [v for v in self.visits if (v.kit, v.run) == (kit, self.runs[kit])]

    def sessions(self, laptop):
        return {s.id: s for s in books.read_books(self.laptops[laptop].folder).sessions}

    def field_day(self, kit, visits, now, kill):
        for who, typed, good, number in visits:
            earlier = self.this_run(kit)[-1:] if who == "repeat" else self.visits
            person = pick((visit.person for visit in earlier), number)
            if who == "new" or not person or person in self.left:
                person = f"P{len(self.labels) + 1:03d}"
                self.labels[person] = ("patient", "control")[number % 2]
            owners = [v for v in self.this_run(kit) if v.code == v.person and v.signal.entry.good]
            owner = pick((v.code for v in owners if v.person not in self.left), number)
            code = {"own": person, "button": None, "lookalike": person.replace("0", "O")}.get(
                typed, owner if good else None
            )
            seq = len(self.this_run(kit)) + 1
            uid = f"{len(self.visits):08x}" * 2
            signal = kept_signal(KITS[kit], seq, code, good=good, uid=uid)
            self.visits.append(Visit(person, kit, self.runs[kit], signal))
            self.on_kit[kit].append(self.visits[-1])
        if now:
            self.collect(kit, kill)

    def collect(self, kit, kill):
        def work():
            while self.on_kit[kit]:
                visit = self.on_kit[kit][0]
                if save_signal(self.laptops[kit].folder, visit.signal)[0] is None:
                    assert visit.person in self.erased[kit]
                self.held[kit].add(self.on_kit[kit].pop(0).id)

        finished(work, kill)

    def flash(self, kit):
        self.collect(kit, None)
        self.runs[kit] += 1

    def forget_a_repeat(self, kit, good, number):
        self.flash(kit)
        people = ["new", "repeat", "new", "new"]
        self.field_day(
            kit, [(p, "own", good, number + n) for n, p in enumerate(people)], True, None
        )
        self.write_a_sheet(kit, "one off", number, None)

    def write_a_sheet(self, laptop, form, start, kill):
        visits = self.this_run(laptop)
        if form == "codes":
            people = list(self.labels)[start % len(self.labels) :]
            text = "code,label\n" + "".join(f"{p},{self.labels[p]}\n" for p in people)
            self.sheets.append({"text": text, "visits": [], "given": set()})
        elif visits:
            rows = [(visit.seq, visit.person) for visit in visits]
            repeat = next((i for i in range(1, len(rows)) if rows[i][1] == rows[i - 1][1]), None)
            is_plain = all(v.code == v.person for v in visits) and not self.on_kit[laptop]
            if form == "one off" and repeat and is_plain:
                rows[repeat:] = [(seq - 1, person) for seq, person in rows[repeat + 1 :]]
            lines = [f"{KITS[laptop]},{seq},{p},{self.labels[p]}\n" for seq, p in rows]
            text = "kit,seq,subject,label\n" + "".join(lines)
            self.sheets.append({"text": text, "visits": visits, "given": set()})
        self.give_a_sheet(laptop, -1, kill)

    def give_a_sheet(self, laptop, number, kill):
        if not (sheet := pick(self.sheets, number)):
            return
        sessions = self.sessions(laptop)
        # A row for a session that is not here yet would fit an unclaimed one from before a flash.
        for visit in (v for v in sheet["visits"] if v.id not in self.held[laptop]):
            for old in (v for v in self.visits if (v.kit, v.seq) == (visit.kit, visit.seq)):
                if old is not visit and not (old.id in sessions and sessions[old.id].label):
                    return
        name = sheet.setdefault("name", f"sheet-{len(self.sheets)}-{number}.csv")
        if finished(lambda: self.laptops[laptop].give(sheet["text"], name=name), kill):
            sheet["given"].add(laptop)

    def settle_a_session(self, laptop, number, by_hand):
        study = self.laptops[laptop]
        study.refresh()
        here = self.sessions(laptop)
        visit = pick((v for v in self.visits if v.id in here and v.person not in self.left), number)
        if not visit:
            return
        truth = {"subject": visit.person, "label": self.labels[visit.person]}
        if by_hand:
            study.edit(study.column("file").index(f"{visit.id}.edf"), **truth)
            study.refresh()
        else:
            books.amend(study.folder, session=visit.id, **truth)
        assert self.sessions(laptop)[visit.id].subject == visit.person

    def correct_a_diagnosis(self, laptop, number):
        person = pick(self.labels, number)
        self.merge(laptop)
        self.labels[person] = {"patient": "control", "control": "patient"}[self.labels[person]]
        # A sheet that no laptop has seen could not be told from a correction.
        self.sheets = [s for s in self.sheets if s["given"] or person not in s["text"]]
        self.laptops[laptop].give(f"code,label\n{person},{self.labels[person]}\n", name="new.csv")
        self.merge(1 - laptop)

    def mishandle_the_manifest(self, laptop, number, what):
        manifest = self.laptops[laptop].manifest
        if what == "delete":
            manifest.unlink(missing_ok=True)
        elif what == "save" and self.copies:
            manifest.write_bytes(pick(self.copies, number))
        elif manifest.exists():
            self.copies.append(manifest.read_bytes())

    def merge(self, into):
        shutil.copytree(
            self.laptops[1 - into].folder, self.laptops[into].folder, dirs_exist_ok=True
        )
        for known in (self.held, self.withdrawn, self.erased):
            known[into] |= known[1 - into]

    def withdraw(self, laptop, number, for_good, kill):
        """Only someone whose code no other person's session bears, and who bears no other's."""
        study = self.laptops[laptop]
        mixed = {
            n
            for v in self.visits
            if v.code in set(self.labels) - {v.person}
            for n in (v.code, v.person)
        }
        here = {session.subject for session in self.sessions(laptop).values()}
        if not (person := pick(sorted(here & self.labels.keys() - mixed), number)):
            return
        self.left.add(person)
        self.withdrawn[laptop].add(person)
        if not for_good:
            study.give(f"code,label\n{person},withdrawn\n")
            return
        if not finished(lambda: books.withdraw(study.folder, person), kill):
            books.withdraw(study.folder, person)
        self.erased[laptop].add(person)
        assert study.holds(person) == []

    def bring_up_to_date(self, laptop):
        study = self.laptops[laptop]
        study.refresh()
        written, sessions = study.manifest.read_bytes(), self.sessions(laptop)
        lines = (study.folder / "results.jsonl").read_text().splitlines()
        scored = {json.loads(line)["file"] for line in lines}
        assert {f"{v}.edf" for v in sessions.keys() & self.held[laptop]} <= scored
        assert {path.stem for path in study.folder.glob("*.edf")} == sessions.keys()
        assert [path for person in self.erased[laptop] for path in study.holds(person)] == []
        assert list(study.folder.rglob("*.tmp")) == []
        study.manifest.unlink()
        assert (study.refresh().changes, study.manifest.read_bytes()) == ((), written)

    def nobody_is_lost_returns_or_is_mislabelled_in_silence(self):
        for laptop, study in enumerate(self.laptops):
            found = books.read_books(study.folder)
            sessions = {session.id: session for session in found.sessions}
            named = {session for problem in found.problems for session in problem.sessions}
            for visit in self.visits:
                session = sessions.get(visit.id)
                if visit.id in self.held[laptop] and visit.person not in self.erased[laptop]:
                    assert session, f"{visit.id} is lost"
                if not session:
                    continue
                assert session.subject not in self.erased[laptop]
                if session.subject in self.withdrawn[laptop]:
                    assert session.withdrawn
                if session.label and visit.id not in named:
                    assert visit.person not in self.withdrawn[laptop]
                    assert (session.subject, session.label) == (
                        visit.person,
                        self.labels[visit.person],
                    )


def next_step(rng):
    """The name of one of History's methods, and its arguments."""
    either, number = rng.randrange(2), rng.randrange(100)
    kill = rng.choice([None, None, rng.randrange(9)])
    codes = ["own"] * rng.choice([2, 20]) + ["button", "button", "lookalike", "another's"]
    visits = [
        (
            rng.choice(["new", "new", "repeat", "back"]),
            rng.choice(codes),
            rng.random() < 0.7,
            number + n,
        )
        for n in range(rng.randint(1, 4))
    ]
    steps = {
        ("field_day", either, tuple(visits), rng.random() < 0.7, kill): 3,
        ("write_a_sheet", either, rng.choice(["codes", "numbers"]), number, kill): 3,
        ("forget_a_repeat", either, rng.random() < 0.5, number): 0.5,
        ("give_a_sheet", either, number, kill): 2,
        ("settle_a_session", either, number, rng.random() < 0.5): 1,
        ("correct_a_diagnosis", either, number): 1,
        ("mishandle_the_manifest", either, number, rng.choice(["copy", "save", "delete"])): 1,
        ("withdraw", either, number, rng.random() < 0.6, kill): 1.5,
        ("flash", either): 1,
        ("merge", either): 1.5,
        ("bring_up_to_date", either): 1,
    }
    return rng.choices(list(steps), list(steps.values()))[0]


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 60), marks=pytest.mark.sweep)], ids=["12", "60"]
)
def test_no_history_loses_a_session_brings_anyone_back_or_mislabels_in_silence(tmp_path, seeds):
    for seed in seeds:
        rng, history = random.Random(seed), History(tmp_path / str(seed))
        steps = [next_step(rng) for _ in range(STEPS)]
        for done, (name, *arguments) in enumerate([*steps, ("bring_up_to_date", seed % 2)], 1):
            try:
                getattr(history, name)(*arguments)
                history.nobody_is_lost_returns_or_is_mislabelled_in_silence()
            except Exception as error:
                error.add_note("\n".join(map(str, [f"Seed {seed}, after:", *steps[:done]])))
                raise
        shutil.rmtree(tmp_path / str(seed))
