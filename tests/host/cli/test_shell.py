"""What holds for every command."""

import os
import subprocess
import sys

from support.recording_files import Channel, wave, write_edf


def test_a_name_that_windows_cannot_encode_is_spelled_out(tmp_path):
    path = write_edf(tmp_path / "Łódź.edf", Channel("Fp1", wave()))
    run = subprocess.run(
        [sys.executable, "-m", "eegscreen", "inspect", path],
        env={**os.environ, "PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert run.returncode == 0, run.stderr
    assert "\\u0141ód\\u017a.edf" in run.stdout.decode("cp1252")


def test_running_out_of_memory_is_a_message(cli, recording, monkeypatch):
    def exhaust(*args, **kwargs):
        raise MemoryError

    monkeypatch.setattr("eegscreen.inspection.inspect_recording", exhaust)
    run = cli("inspect", recording)
    assert (run.code, "out of memory" in run.err) == (2, True)


def test_help_lists_every_command_under_those_who_need_it(cli):
    text = cli("--help").out
    assert text.index("For field workers") < text.index(" collect ") < text.index("For researchers")
    assert "─ Commands ─" not in text
