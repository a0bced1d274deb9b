"""Two kits and two laptops, with mistakes, old sheets, merges, withdrawals and kills in any order.

The model is the plain truth: who sat in each session, and each person's label. It makes only
mistakes that leave a trace in the folder, since no program could find the others.
"""

import json
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from eegscreen import books
from eegscreen.books.collecting import save_signal
from eegscreen.kit.kept import KeptSignal
from support.study import Study, kept_signal

KITS = ("kit-a", "kit-b")
EITHER = st.integers(0, 1)
ANY = st.integers(0, 99)
KILL = st.none() | st.integers(0, 8)
VISIT = st.tuples(
    st.sampled_from(["new", "new", "repeat"]),
    st.sampled_from(["own", "own", "button", "button", "lookalike", "another's"]),
    st.sampled_from([True, True, False]),
    ANY,
)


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


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp())
        self.laptops = [Study(self.home / name / "study") for name in "ab"]
        self.labels, self.visits, self.sheets, self.copies = {}, [], [], []
        self.runs, self.on_kit = [0, 0], [[], []]
        # For each laptop: the sessions that it was given, and the people whom it was told of.
        self.held, self.withdrawn, self.erased = ([set(), set()] for _ in range(3))
        self.left = set()

    def teardown(self):
        shutil.rmtree(self.home)

    def this_run(self, kit):
        return [v for v in self.visits if (v.kit, v.run) == (kit, self.runs[kit])]

    def sessions(self, laptop):
        return {s.id: s for s in books.read_books(self.laptops[laptop].folder).sessions}

    @initialize()
    def begin(self):
        for kit in (0, 1):
            self.field_day(kit, [("new", "own", True, kit)], True, None)

    @rule(kit=EITHER, visits=st.lists(VISIT, min_size=1, max_size=4), now=st.booleans(), kill=KILL)
    def field_day(self, kit, visits, now, kill):
        for who, typed, good, number in visits:
            person = pick((v.person for v in self.this_run(kit)[-2:]), number)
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

    @rule(kit=EITHER)
    def flash(self, kit):
        self.collect(kit, None)
        self.runs[kit] += 1

    @rule(
        laptop=EITHER, form=st.sampled_from(["codes", "numbers", "one off"]), start=ANY, kill=KILL
    )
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

    @rule(laptop=EITHER, number=ANY, kill=KILL)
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

    @rule(laptop=EITHER, number=ANY, by_hand=st.booleans())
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

    @rule(laptop=EITHER, number=ANY)
    def correct_a_diagnosis(self, laptop, number):
        person = pick(self.labels, number)
        self.merge(laptop)
        self.labels[person] = {"patient": "control", "control": "patient"}[self.labels[person]]
        # A sheet that no laptop has seen could not be told from a correction.
        self.sheets = [s for s in self.sheets if s["given"] or person not in s["text"]]
        self.laptops[laptop].give(f"code,label\n{person},{self.labels[person]}\n", name="new.csv")
        self.merge(1 - laptop)

    @rule(laptop=EITHER, number=ANY, what=st.sampled_from(["copy", "save", "delete"]))
    def mishandle_the_manifest(self, laptop, number, what):
        manifest = self.laptops[laptop].manifest
        if what == "delete":
            manifest.unlink(missing_ok=True)
        elif what == "save" and self.copies:
            manifest.write_bytes(pick(self.copies, number))
        elif manifest.exists():
            self.copies.append(manifest.read_bytes())

    @rule(into=EITHER)
    def merge(self, into):
        shutil.copytree(
            self.laptops[1 - into].folder, self.laptops[into].folder, dirs_exist_ok=True
        )
        for known in (self.held, self.withdrawn, self.erased):
            known[into] |= known[1 - into]

    @rule(laptop=EITHER, number=ANY, for_good=st.booleans(), kill=KILL)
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

    @rule(laptop=EITHER)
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

    @invariant()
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


@pytest.mark.parametrize("histories", [8, pytest.param(400, marks=pytest.mark.sweep)])
def test_no_history_loses_a_session_brings_anyone_back_or_mislabels_in_silence(histories):
    quiet = list(HealthCheck)
    run_state_machine_as_test(
        History,
        settings=settings(
            max_examples=histories, stateful_step_count=30, suppress_health_check=quiet
        ),
    )
