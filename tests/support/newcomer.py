"""Follows the manual's examples as its reader would, with stand-ins for what a reader brings."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy.signal import square
from typer.main import get_command

from eegscreen.cli import app
from eegscreen.model import load_model
from eegscreen.synthetic import synthetic_eeg, write_cohort, write_edf
from support.board import fast_kit, mpremote, need_micropython
from support.cohort_trees import write_aszed
from support.release import ROOT
from support.study import recruit
from support.study_cohorts import write_recording

COMMANDS = get_command(app).commands
PORT = re.compile(r"/dev/(tty\w+|pts/\d+)")
# Real hardware, the internet, or minutes of measuring. Their flags are checked, and no more.
NOT_RUN = ("flash", "download", "bench")
# Added where the command takes them and the example does not give them.
QUICKER = {"--permutations": 19, "--repeats": 1, "--trees": 10, "--jobs": 1}
SHELL = (".", "pip", "python", "python3", "git", "cd", "sudo")


def write_stand_ins(folder):
    """Synthetic recordings under the names that the manual uses."""
    rng = np.random.default_rng(0)

    def eeg(patient, seconds=30, sfreq=128):
        return synthetic_eeg(rng, patient=patient, seconds=seconds, sfreq=sfreq, effect=2.5)

    def write(path, patient):
        (folder / path).parent.mkdir(exist_ok=True)
        channels = ("Fp1", "Fp2", "F7")
        write_recording(folder / path, [eeg(patient) for _ in channels], channels)

    for number in range(1, 9):
        write(f"warsaw/h{number:02}.edf", False)
        write(f"warsaw/s{number:02}.edf", True)
        write(f"eegmat/Subject{number:02}_1.edf", False)
        write(f"eegmat/Subject{number:02}_2.edf", True)
    people = {n: (("Control", "Patient")[n % 2], (2,)) for n in range(1, 17)}
    write_aszed(
        folder / "aszed", people, signal=lambda kind, sfreq: eeg(kind == "Patient", 5, sfreq)
    )
    write_cohort(folder / "cohort", people=16, seconds=30, effect=2.5)
    rows = ["file,subject,label"]
    for number in range(12):
        write(f"volunteers/v{number}.edf", False)
        rows.append(f"v{number}.edf,v{number},control")
    (folder / "volunteers/manifest.csv").write_text("\n".join(rows) + "\n")
    (folder / "sheet.csv").write_text("code,label,medication,operator\nP017,patient,none,A\n")
    recruit(folder / "study", range(101, 117))
    write_edf(folder / "recording.edf", eeg(True, sfreq=256))
    write_edf(folder / "generator.edf", 50 * square(2 * np.pi * 0.7 * np.arange(70 * 256) / 256))
    return folder


def check(words):
    """Raises unless the command is one that a reader has, with flags that it takes."""
    program, *arguments = words
    if program == "eegscreen":
        COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
    elif program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(), words
    else:
        assert program in (*SHELL, "mpremote", ".venv/bin/pytest"), words


class Newcomer(ExitStack):
    """Works in the current folder. Every port becomes that of a virtual kit."""

    def __init__(self, cli):
        super().__init__()
        self._cli, self._kits = cli, {}

    def _port(self, source="recording.edf"):
        if source not in self._kits:
            kit = fast_kit(Path(source), load_model(Path("my-model")))
            self._kits[source] = self.enter_context(kit)
        return self._kits[source].port

    def follow(self, example):
        if isinstance(example, str):
            if "VirtualKit" in example:
                need_micropython()
            exec(PORT.sub(lambda _: self._port(), example), {"__name__": "__main__"})
        elif example[0] == "mpremote":
            mpremote(self._port(), *example[3 if example[1] == "connect" else 1 :])
        elif example[0] == "eegscreen" and example[1] not in NOT_RUN and "--ble" not in example:
            self._eegscreen(*example[1:])

    def _eegscreen(self, command, *given):
        source = "generator.edf" if command == "calibrate" else "recording.edf"
        words = [
            command,
            *(PORT.sub(lambda _: self._port(source), w) for w in given if w != "--open"),
        ]
        takes = {flag for parameter in COMMANDS[command].params for flag in parameter.opts}
        for flag in takes - set(words):
            if flag == "--port" and "--no-kit" not in words:
                words += [flag, self._port(source)]
            elif flag in QUICKER and not (flag == "--trees" and command == "train"):
                words += [flag, str(QUICKER[flag])]
        if command == "board-test":
            words.append("--yes")  # a reader answers its question
        if "--new-only" in given and "study" in given:
            recruit(Path("study"), range(201, 213))
        if command == "serve":
            assert _first_line(*words, "--http-port", "0").startswith("http://")
        elif command == "simulate":
            need_micropython()
            assert _first_line(*words).startswith("/dev/")
        else:
            run = self._cli(*words)
            assert run.code == 0, f"{' '.join(words)}\n{run.err}"


def _first_line(*words):
    """Of a command that runs until it is stopped."""
    command = [sys.executable, "-m", "eegscreen", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            return process.stdout.readline()
        finally:
            process.terminate()
