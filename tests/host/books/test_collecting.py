"""`collect`, from virtual kits."""

import csv
import itertools
import json

import numpy as np
import pytest

from eegscreen.books import collecting, contents, ledger, scores
from eegscreen.errors import InputError, KitError
from eegscreen.kit import Kit, connect
from eegscreen.kit.collection import collect
from eegscreen.kit.serial_link import SerialLink
from eegscreen.recordings import read_signal
from eegscreen.simulator import VirtualKit
from support.board.released import released_kit
from support.firmware import (
    PATIENCE_S,
    eeg_counts,
    needs_micropython,
    running_kit,
)

pytestmark = needs_micropython
KEEP = {"keep_signals": True}


def manifest(folder):
    with (folder / "manifest.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def results(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


@pytest.fixture(scope="module")
def board(model):
    with VirtualKit(eeg_counts(4), model, speed=np.inf, settings=KEEP | {"passkey": 7}) as board:
        yield board


def record(board, *codes):
    """The numbers of new sessions, on a kit that holds no other signal."""
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
        assert not kit.signals()
        return [kit.screen(code=code).seq for code in codes]


def assert_whole(folder, numbers):
    rows = manifest(folder)
    assert [int(row["seq"]) for row in rows] == [r["seq"] for r in results(folder)] == numbers
    assert sorted(row["file"] for row in rows) == sorted(p.name for p in folder.glob("*.edf"))
    for row in rows:
        assert np.array_equal(read_signal(folder / row["file"], "Fp1").data, eeg_counts(4))


class Breaking(SerialLink):
    """Fails at step `at`. A request has two: before it has left, and amid its reply."""

    def __init__(self, port, at):
        super().__init__(port)
        self.left = at

    def write(self, data):
        if b'"status"' not in data:  # how many greetings it takes depends on the PC
            self.left -= 2
            if self.left == -2:
                raise KitError("Broken.")
        super().write(data)

    def read(self, timeout_s):
        data = super().read(timeout_s)
        if data and self.left == -1:
            raise KitError("Broken.")
        return data


@pytest.mark.parametrize(
    "steps", [(9, 16, 17), pytest.param(itertools.count(), marks=pytest.mark.sweep, id="every")]
)
def test_a_link_broken_at_any_point_loses_nothing_and_adds_nothing_twice(board, tmp_path, steps):
    numbers, breaks = [], 0
    for step in steps:
        numbers += record(board, "P1", None)
        try:
            with Kit(Breaking(board.port, step), timeout_s=PATIENCE_S) as kit:
                collect(kit, tmp_path)
            break
        except KitError:
            breaks += 1
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            collect(kit, tmp_path)
    print(breaks, "breaks")
    assert breaks >= 3
    assert_whole(tmp_path, numbers)


def test_given_a_way_to_connect_it_goes_on_by_itself_over_ble_too(board, tmp_path, monkeypatch):
    monkeypatch.setattr(collecting, "_RECONNECT_S", 0)
    numbers, progress = record(board, "P1", "P2"), []
    links = [lambda: board.connect_ble(passkey=7, mtu=23), lambda: Breaking(board.port, 21)]
    done = collect(
        lambda: Kit(links.pop()(), timeout_s=PATIENCE_S),
        tmp_path,
        on_progress=lambda *now: progress.append(now),
    )
    assert (links, len(done.collected), progress[-1][0]) == ([], 2, progress[0][1])
    assert_whole(tmp_path, numbers)
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
        assert (kit.status().signals, kit.status().exported) == (0, numbers[-1])


def test_a_signal_stays_on_the_kit_until_all_of_it_is_on_the_disk(board, tmp_path, monkeypatch):
    def full(path, *_, **__):
        raise InputError(f"Cannot write {path}")

    def wrong(path, counts, write=collecting.write_kit_edf, **options):
        write(path, counts ^ 1, **options)

    numbers = record(board, "P1")
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
        for module, name, failure in [
            (collecting, "write_kit_edf", wrong),
            (scores, "write_file", full),
            (contents, "write_file", full),
            (ledger, "write_file", full),
        ]:
            with monkeypatch.context() as patch:
                patch.setattr(module, name, failure)
                with pytest.raises(InputError):
                    collect(kit, tmp_path)
            assert list(kit.signals()) == numbers
        collect(kit, tmp_path)
    assert_whole(tmp_path, numbers)


def test_a_second_kit_of_one_name_and_a_damaged_signal_spoil_nothing(model, tmp_path, cli):
    with running_kit(model, eeg_counts(4), settings=KEEP) as (first, kit):
        kit.screen(code="../=x")
        kit.screen(code="DAMAGED")
        image = first.flash_image()
        collect(kit, tmp_path)
    # As after `flash`: the same name, board, number, code and samples.
    with running_kit(model, eeg_counts(4), settings=KEEP) as (_, kit):
        kit.screen(code="../=x")
        collect(kit, tmp_path)
    with VirtualKit(eeg_counts(4), model, flash=image.replace(b"DAMAGED", b"DAMAGEd")) as copy:
        link = ("--port", copy.port, "--json")
        (done,) = cli("collect", "--out", tmp_path, *link).json
        assert (done["damaged"], "erase --seq 2" in done["notes"][0]) == ([2], True)
        assert cli("erase", "--seq", 2, *link).code == 2
        (erased,) = cli("erase", "--code", "damaged", "--yes", *link).json
    assert (erased["signals"], erased["results"]) == (1, 1)
    assert_whole(tmp_path, [1, 2, 1])


def test_the_signal_of_someone_who_has_withdrawn_is_not_collected(board, tmp_path, cli):
    link = ("--port", board.port, "--json")
    record(board, "P1")
    cli("collect", "--out", tmp_path, *link)
    cli("withdraw", tmp_path, "--subject", "P1", "--yes")
    theirs, other = record(board, "p1", "P2")
    (done,) = cli("collect", "--out", tmp_path, *link).json
    assert f"`eegscreen erase --seq {theirs}`" in done["problems"][0]["message"]
    assert_whole(tmp_path, [other])
    asked = cli("erase", "--seq", theirs, *link)
    assert (asked.code, "Results: 1. Signals not yet collected: 1." in asked.err) == (2, True)
    assert cli("erase", "--seq", theirs, "--yes", *link).json[0]["signals"] == 1


def test_the_owner_of_a_released_kit_is_told_what_to_do(release, tmp_path, cli):
    with released_kit(release, eeg_counts(1)) as old:
        run = cli("collect", "--out", tmp_path / "study", "--port", old.port)
        assert cli("screen", "--no-keep", "--port", old.port).code == 0
        assert len(cli("log", "--unblind", "--port", old.port, "--json").json) == 1
        assert "too old" in cli("erase", "--all", "--yes", "--port", old.port).err
    assert (run.code, list(tmp_path.iterdir())) == (1, [])
    assert "`eegscreen deploy --keep-signals`" in run.err
    assert "The log and the settings stay" in run.err
