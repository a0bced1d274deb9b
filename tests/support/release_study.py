"""Writes a study's folder and a kit's files, from synthetic signals, with the code of 0.2.0.

    PYTHONPATH=OLD/host:OLD/codegen:OLD/device python tests/support/release_study.py MODEL OUT

The manifest is then edited as a team would: a label is corrected, a column is added, a row is
deleted, and Excel saves it with semicolons in a Western European code page.
"""

import csv
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from mpremote.transport_serial import SerialTransport
from release_samples import command

from eegscreen.kit import connect
from eegscreen.model import load_model
from eegscreen.simulator import VirtualKit
from eegscreen.synthetic import synthetic_eeg, write_edf

SESSIONS = [("P001", 18), ("P002", 2), ("P002", 18), (None, 18), ("P004", 18)]
SHEET = """kit,seq,subject,label,age,sex
ward-3,1,P001,patient,33,m
ward-3,3,P002,control,38,f
ward-3,4,P003,patient,37,m
ward-3,5,P004,control,28,f
"""
SETTINGS = {"name": "ward-3", "keep_signals": True, "blind": True, "mains_hz": 60}


def screen(board, sessions):
    with connect(port=board.port) as kit:
        for code, seconds in sessions:
            kit.screen(code=code, seconds=seconds)


def edit_by_hand(manifest):
    with manifest.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["subject"] != "P004"]
    rows[0].update(label="HC", remarks="café beforehand")
    with manifest.open("w", newline="", encoding="cp1252") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=";")
        writer.writeheader()
        writer.writerows(rows)


def copy_kit(board, out):
    transport = SerialTransport(board.device)
    transport.enter_raw_repl()
    paths = [f"{f}/{e.name}" for f in ("results", "signals") for e in transport.fs_listdir(f)]
    for path in ("settings.json", *paths):
        (out / path).parent.mkdir(parents=True, exist_ok=True)
        (out / path).write_bytes(transport.fs_readfile(path))
    transport.close()


def write_study(model_folder, out):
    source = write_edf(Path("person.edf"), synthetic_eeg(np.random.default_rng(7), patient=True))
    Path("sheet.csv").write_text(SHEET)
    with VirtualKit(source, load_model(model_folder), speed=10, settings=SETTINGS) as board:
        board.stall(100, at=9)
        screen(board, SESSIONS)
        command(f"collect --port {board.port} --out study --labels sheet.csv")
        command(
            f"record --port {board.port} --out study --subject P005 --label patient --seconds 3"
        )
        screen(board, [("P006", 18)])  # it stays on the kit
        copy_kit(board, out / "kit")
    edit_by_hand(Path("study/manifest.csv"))
    (out / "folder").mkdir()
    for path in Path("study").glob("[!.]*"):
        shutil.copy(path, out / "folder" / path.name.replace(".edf", ".edf.sample"))


if __name__ == "__main__":
    model_folder, out = (Path(argument).resolve() for argument in sys.argv[1:])
    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as work, chdir(work):
        os.environ["EEGSCREEN_CACHE"] = work
        write_study(model_folder, out)
