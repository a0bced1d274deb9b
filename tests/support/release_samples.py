"""Writes a synthetic sample of each stored format, with whichever eegscreen Python finds.

    PYTHONPATH=OLD/host:OLD/codegen:OLD/device python tests/support/release_samples.py MODEL OUT

Give it a release's tree as OLD. For 0.2.0 it writes only the formats that were new or had grown.
"""

import json
import os
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
from mpremote.transport_serial import SerialTransport
from scipy import signal

from eegscreen.cli import main
from eegscreen.download.fetching import _COHORTS, _place
from eegscreen.kit import Kit, Refused
from eegscreen.kit.serial_link import SerialLink
from eegscreen.model import load_model
from eegscreen.simulator import VirtualKit
from eegscreen.synthetic import synthetic_eeg, write_cohort, write_edf

ON_THE_KIT = ("settings.json", "bonds.json", "results/state.json", "results/000000.log")


def command(line):
    try:
        main(line.split())
    except SystemExit as stop:
        if stop.code:
            raise


class Tap(SerialLink):
    """Keeps all that passes in each direction."""

    sent = heard = b""

    def write(self, data):
        self.sent += data
        super().write(data)

    def read(self, timeout_s):
        data = super().read(timeout_s)
        self.heard += data
        return data


def converse(board, out):
    """Every request, a session with a result and one without, a refusal and the raw stream."""
    tap = Tap(board.port)
    with Kit(tap) as kit:
        kit.screen(code="=P001")
        kit.mark_exported(1)
        kit.screen(seconds=2)
        kit.last_result()
        kit.log()
        with suppress(Refused):
            kit.mark_exported(99)
        kit.start(code="P002")
        kit.cancel()
        with kit.events() as events:
            kit.stream(True)
            events.get(10), events.get(10)
            kit.stream(False)
    write_conversation(tap, out)


def write_conversation(tap, out):
    for name, data in (("requests", tap.sent), ("messages", tap.heard)):
        lines = dict.fromkeys(line for line in data.decode().splitlines() if line.startswith("{"))
        (out / f"{name}.jsonl").write_text("".join(f"{line}\n" for line in lines))


def use_a_kit(model, out):
    source = write_edf(Path("person.edf"), synthetic_eeg(np.random.default_rng(7), patient=True))
    with VirtualKit(source, model, speed=4, blank=True) as board:
        command(f"deploy --port {board.port} --model model --demo-model --name ward-3 --mains 60")
        command(f"deploy --port {board.port} --model model --demo-model --seconds 24")
        converse(board, out)
        board.stall(100, at=3)
        command(f"record --port {board.port} --out . --subject P001 --label patient --seconds 24")
        passkey = json.loads(read_files(board)["settings.json"])["passkey"]
        board.reset()
        board.connect_ble(passkey=passkey).disconnect()
        with Kit(SerialLink(board.port)) as kit:
            kit.status()
        copy_the_kit(board, out)
    shutil.copy("P001_01.edf", out / "P001_01.edf.sample")
    shutil.copy("manifest.csv", out)


def copy_the_kit(board, out, flags=""):
    for path, content in read_files(board).items():
        (out / "kit" / path).parent.mkdir(parents=True, exist_ok=True)
        (out / "kit" / path).write_bytes(content)
    for name in ("log.csv", "log.jsonl"):
        command(f"log --port {board.port} --out {out / name} {flags}")


def read_files(board):
    transport = SerialTransport(board.device)
    transport.enter_raw_repl()
    paths = [path for path in ON_THE_KIT if transport.fs_exists(path)]
    if transport.fs_exists("signals"):
        paths += [f"signals/{entry.name}" for entry in transport.fs_listdir("signals")]
    files = {path: bytes(transport.fs_readfile(path)) for path in paths}
    transport.exit_raw_repl()
    transport.close()
    return files


def calibrate(model, out):
    square = 50 * signal.square(2 * np.pi * 0.7 * np.arange(40 * 256) / 256)
    with VirtualKit(write_edf(Path("square.edf"), square), model, speed=20) as board:
        command(f"calibrate --port {board.port} --seconds 30 --out {out / 'profile.json'}")


def write_samples(model_folder, out):
    shutil.copytree(model_folder, "model")
    model = load_model(model_folder)
    use_a_kit(model, out)
    calibrate(model, out)
    command("build --model model --out bundle")
    shutil.make_archive(str(out / "bundle"), "zip", "bundle")
    write_cohort(Path("cohort"), people=12, seconds=20, seed=1)
    tiny = "--trees 5 --repeats 1 --permutations 0 --no-ica --jobs 1"
    command(f"study fine-spectrum cohort/manifest.csv --out study {tiny}")
    shutil.copy("study/study.json", out)
    Path("README.txt").write_text("A stand-in for a cohort's files.\n")
    _place([Path("README.txt")], out / "download", *_COHORTS["warsaw"][:2])


def converse_about_signals(board, out):
    """The requests that 0.2.0 added. Of its three sessions, only the first stays."""
    tap = Tap(board.port)
    with Kit(tap) as kit:
        kit.screen(code="P001")
        kit.screen(code="P002", seconds=2, keep=True)
        kit.screen(code="P003", seconds=2, keep=False)
        kit.status(), kit.last_result(), kit.log(unblind=True), kit.signals()
        kit.mark_exported(1, unblind=True)
        kit.free(kit.signal(2))
        kit.erase(code="P002"), kit.erase(seq=3)
        kit.measure_itself()
        with kit.events() as events:
            kit.stream(True, judge=True)
            while type(events.get(10)).__name__ != "Contact":
                pass
            kit.stream(False)
    write_conversation(tap, out)


def write_second_samples(model_folder, out):
    """A model with a baseline, and a kit that keeps signals: one open session and one blind."""
    write_cohort(Path("site"), people=40, seconds=30, seed=2)
    command("train site --channel Fp1 --out trained --trees 8 --repeats 1 --permutations 0")
    write_cohort(Path("volunteers"), people=40, seconds=30, seed=3)
    command("baseline volunteers --model trained --out model")
    (out / "model").mkdir()
    shutil.copy("model/model.json", out / "model")
    model = load_model(Path("model"))
    source = write_edf(Path("person.edf"), synthetic_eeg(np.random.default_rng(7), patient=True))
    with VirtualKit(source, model, speed=4, blank=True) as board:
        deploy = f"deploy --port {board.port} --model model --demo-model"
        command(f"{deploy} --name ward-4 --seconds 24 --keep-signals")
        converse_about_signals(board, out)
        command(f"{deploy} --blind")
        command(f"screen --port {board.port} --code P004")
        copy_the_kit(board, out, "--unblind")
    calibrate(load_model(model_folder), out)


if __name__ == "__main__":
    model_folder, out = (Path(argument).resolve() for argument in sys.argv[1:])
    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as work, chdir(work):
        os.environ["EEGSCREEN_CACHE"] = work
        write = write_second_samples if hasattr(Kit, "signals") else write_samples
        write(model_folder, out)
