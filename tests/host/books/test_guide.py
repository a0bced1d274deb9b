"""The study guide's commands, pasted from top to bottom in an empty folder, on a virtual kit."""

import json
from pathlib import Path

from eegscreen.kit import connect
from support.board import fast_kit
from support.firmware import PATIENCE_S, needs_micropython
from support.manual import examples, tokens
from support.newcomer import COMMANDS
from support.release import ROOT
from support.study import person_and_signal

GUIDE = ROOT / "docs" / "study-guide.md"
PEOPLE = 16  # before each `collect`
QUICKER = {"deploy": ("--seconds", 24), "train": ("--permutations", 0, "--repeats", 1)}


def field_days(board, sheet):
    """Records people until there are PEOPLE more, and gives each a row like the guide's."""
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
        done = kit.status().last
        for number in range(done + 1, (done // PEOPLE + 1) * PEOPLE + 1):
            code, label, counts = person_and_signal(number)
            board.play(counts)
            kit.screen(code=code)
            if code not in (text := sheet.read_text()):
                sheet.write_text(f"{text}{code},{label},{30 + number % 7},f,none,A\n")


@needs_micropython
def test_the_guide_goes_from_an_empty_board_to_a_confirmed_model_and_an_export(
    cli, model, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    sheet, printed = Path("sheet.csv"), {}
    sheet.write_text(next(block.content for block in tokens(GUIDE) if block.info == "csv"))
    with fast_kit(person_and_signal(1)[2], model, blank=True) as board:
        for _, command, *words in examples(GUIDE):
            if command == "collect":
                field_days(board, sheet)
            if any("--port" in parameter.opts for parameter in COMMANDS[command].params):
                words += ["--port", board.port]
            words += ["--json"] if command == "evaluate" else QUICKER.get(command, ())
            run = cli(command, *words)
            assert run.code == 0, run.err
            printed.setdefault(command, run.out)
    assert printed["collect"] in GUIDE.read_text("utf-8")
    assert json.loads(printed["evaluate"])["subjects"] == PEOPLE
    assert Path("my-model/report.html").exists()
    participants = Path("study-bids/participants.tsv").read_text().splitlines()
    assert (len(participants) - 1, "medication" in participants[0]) == (2 * PEOPLE, True)
