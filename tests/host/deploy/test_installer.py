import threading
from dataclasses import replace

import pytest

from eegscreen.deploy import bundle, deploy, installer, remote
from eegscreen.errors import InputError, KitError
from eegscreen.kit import connect
from eegscreen.scoring import score_counts
from support.board import another_model, fast_kit, repl, screen, status
from support.board.released import released_kit, released_model
from support.firmware import eeg_counts

NEARLY_FULL = {"boot.py": b"import os\nos.statvfs = lambda _: (4096, 4096, 512, 9)"}


def pretend(**attributes):
    """A boot.py that makes the virtual board report another identity."""
    lines = [f"sys.implementation.{name} = {value!r}" for name, value in attributes.items()]
    return {"boot.py": "\n".join(["import sys", *lines]).encode()}


def expected(model):
    probability = score_counts(eeg_counts(), model).probability
    assert probability is not None
    return probability


def with_file(monkeypatch, path, content):
    def make(model, **options):
        made = bundle.make_bundle(model, **options)
        return replace(made, files={**made.files, f"{bundle.FOLDER}/{path}": content})

    monkeypatch.setattr(installer, "make_bundle", make)


def test_blank_board_becomes_a_kit_with_a_passkey_of_its_own(cli, model, model_dir):
    own_main = b"print('hello')"
    options = {"blank": True, "settings": {"blind": True}, "files": {"main.py": own_main}}
    with fast_kit(eeg_counts(), model, **options) as kit:
        flags = ("--model", model_dir, "--demo-model", "--reset-settings", "--seconds", 20)
        (done,) = cli("deploy", "--port", kit.port, *flags, "--json").json
        assert "--reset-settings has switched --blind off." in done["notes"]
        got = screen(kit)
        assert (got.result.probability, got.demo) == (expected(model), True)
        assert model.baseline_warning in done["notes"]
        assert kit.connect_ble(passkey=done["passkey"]).paired
        assert kit.ble_name == done["name"]
        with repl(kit) as run:
            assert run("print(open('main_before_eegscreen.py').read())") == own_main.decode()


def test_log_and_settings_are_kept(cli, recording, model, model_dir):
    settings = {"passkey": 42, "name": "ward-3", "session_seconds": 3, "adc_pin": 34}
    other = another_model(model)
    with fast_kit(recording, other, settings=settings, reset_on_open=True) as kit:
        screen(kit)
        run = cli("deploy", "--port", kit.port, "--model", model_dir, "--demo-model", "--mains", 60)
        assert "keeps no signals.\nSessions show their score.\n" in run.out
        assert "BLE name ward-3, passkey 000042." in run.out
        with connect(port=kit.port) as client:
            assert client.screen().result.clean_seconds == 3
            assert [entry.result.model for entry in client.log().entries] == [other.id, model.id]
            assert client.status().mains_hz == 60


def test_session_too_long_to_keep_is_refused_with_nothing_written(recording, model):
    with fast_kit(recording, model, blank=True, settings={"session_seconds": 600}) as kit:
        before = kit.flash_image()
        with pytest.raises(InputError, match=r"--seconds \d+ or less"):
            deploy(model, kit.port, demo_model=True, keep_signals=True)
        assert kit.flash_image() == before


@pytest.mark.parametrize("blank", [False, True])
def test_kit_with_no_memory_for_its_sessions_says_so_and_gets_back_what_it_had(
    recording, model, blank
):
    files = {"boot.py": b"import gc\ngc.mem_free = lambda: 1000"}
    files |= {"main.py": b"print('mine')"} if blank else {}
    listing = "import os; print(sorted(os.listdir('/lib')), open('main.py').read())"
    with fast_kit(recording, model, blank=blank, files=files) as kit:
        with pytest.raises(InputError, match=r"room for 0 s, not 60.*--no-ble.*smaller model"):
            deploy(
                another_model(model),
                kit.port,
                demo_model=True,
                keep_signals=True,
                session_seconds=60,
            )
        if blank:
            with repl(kit) as run:
                assert run(listing) == "[] print('mine')"
        else:
            now = status(kit)
            assert (now.model, now.fault, now.keep_signals) == (model.id, None, False)


def test_channel_stays_across_deploys_and_makes_results_demonstrations(recording, model):
    rated = replace(model, evidence="internal", metrics={**model.metrics, "warnings": []})
    with fast_kit(recording, rated, settings={"session_seconds": 2}) as kit:
        deploy(rated, kit.port, channel="fp1 - tp9")
        done = deploy(another_model(rated), kit.port)
        assert (done.channel, done.demo) == ("Fp1-TP9", True)
        assert any("--channel model" in note for note in done.notes)
        assert (status(kit).channel, screen(kit).demo) == ("Fp1-TP9", True)


@pytest.mark.parametrize(
    "boot",
    [
        b"import time\nwhile True:\n    time.sleep_ms(50)",
        pytest.param(b"import wifi_secrets", marks=pytest.mark.sweep),
        pytest.param(
            b"import time\ntry:\n    time.sleep(9999)\nexcept KeyboardInterrupt:\n    pass",
            marks=pytest.mark.sweep,
        ),
    ],
    ids=["never ends", "fails", "ends quietly on Ctrl-C"],
)
def test_boot_py_that_would_keep_the_kit_from_starting_is_set_aside(
    recording, model, monkeypatch, boot
):
    monkeypatch.setattr(remote, "_START_S", 3.0)
    files = {"boot.py": boot, "boot_before_eegscreen.py": b"# an earlier one"}
    with fast_kit(recording, model, blank=True, files=files) as kit:
        done = deploy(model, kit.port, demo_model=True)
        assert any("boot_before_eegscreen_2.py" in note for note in done.notes)
        assert status(kit).model == model.id
        with repl(kit) as run:
            assert run("print(open('boot_before_eegscreen_2.py', 'rb').read())") == repr(boot)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--demo-model"),
        (["--demo-model", "--mains", "55"], "--mains 50 or 60"),
        (["--demo-model", "--name", "é"], "ASCII"),
        (["--demo-model", "--seconds", "0"], "--seconds"),
        (["--demo-model", "--no-ble", "--new-passkey"], "only one"),
        (["--demo-model", "--board", "esp8266"], "npg-lite"),
        (["--demo-model", "--channel", "forehead"], "10-20"),
        (["--demo-model", "--channel", "Fp1-Fp1"], "two different"),
        (["--demo-model", "--channel", "Fp1-avg"], "10-20"),
    ],
)
def test_bad_request_is_refused_before_the_port_is_opened(cli, model_dir, tmp_path, options, cause):
    run = cli("deploy", "--port", tmp_path / "no-port", "--model", model_dir, *options)
    assert run.code == 2
    assert cause in run.err


def test_missing_port_is_a_link_failure(cli, model_dir, tmp_path):
    run = cli("deploy", "--port", tmp_path / "no-port", "--model", model_dir, "--demo-model")
    assert run.code == 1
    assert "no-port" in run.err


def test_board_without_micropython_is_pointed_to_flash(recording, model, monkeypatch):
    monkeypatch.setattr(remote, "_START_S", 0.1)
    with fast_kit(recording, model, blank=True) as kit:
        kit.power_off()
        with pytest.raises(KitError, match="eegscreen flash IMAGE --keep-files"):
            deploy(model, kit.port, demo_model=True)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (pretend(_mpy=3 << 8 | 6), "without xtensawin"),
        (pretend(_machine="Generic ESP32S2 module with ESP32S2"), "ESP32S2.*ESP32-S3, ESP32-C3"),
        (pretend(_mpy=10 << 10 | 2 << 8 | 6), r"version 6\.2.*1\.29.*--keep-files"),
        ({"settings.json": b'{"format": 1, "mains'}, "--reset-settings"),
        (NEARLY_FULL, "kB free.*mpremote rm"),
        (NEARLY_FULL | {"signals/000001.sig": b"kept"}, "kB free.*eegscreen collect"),
    ],
)
def test_unfit_board_is_refused_with_nothing_written(recording, model, files, cause):
    with fast_kit(recording, model, blank=True, files=files) as kit:
        before = kit.flash_image()
        with pytest.raises(KitError, match=cause):
            deploy(another_model(model), kit.port, demo_model=True)
        assert kit.flash_image() == before


def test_file_damaged_on_the_way_is_caught_by_its_hash(recording, model, monkeypatch):
    run = remote.Remote.run
    monkeypatch.setattr(
        remote.Remote, "run", lambda self, code: run(self, code.replace("b'TQ", "b'TR"))
    )
    with fast_kit(recording, model) as kit:
        with pytest.raises(KitError, match="arrived damaged"):
            deploy(another_model(model), kit.port, demo_model=True)
        assert status(kit).model == model.id


def test_bundle_that_fails_its_self_test_is_never_switched_in(recording, model, monkeypatch):
    with_file(monkeypatch, "eegscreen_selftest.py", b"EXPECTED = 1")
    with fast_kit(recording, model) as kit:
        with pytest.raises(KitError, match="failed its self-test"):
            deploy(another_model(model), kit.port, demo_model=True)
        assert status(kit).model == model.id


def test_bundle_that_does_not_come_up_is_rolled_back_with_the_settings(
    release, recording, model, monkeypatch
):
    """The released firmware would refuse to run with `blind` in its settings."""
    with_file(monkeypatch, "eegscreen_device/session.py", b"raise MemoryError")
    with released_kit(release, recording, settings={"passkey": 7}) as kit:
        with pytest.raises(KitError, match=r"MemoryError.*earlier bundle is back"):
            deploy(model, kit.port, demo_model=True, blind=True, mains_hz=60, ble=False)
        now = status(kit)
        assert (now.model, now.fault) == (released_model().id, None)
        assert (now.mains_hz, now.ble) == (50, False)


def test_kit_that_loses_power_and_cable_in_a_deploy_still_works(model):
    with fast_kit(eeg_counts(), model) as kit:
        kit.cut_power_after(150)
        pull = threading.Thread(
            target=lambda: (kit.wait_until(lambda: not kit.powered), kit.unplug())
        )
        pull.start()
        with pytest.raises(KitError, match="broke off"):
            deploy(another_model(model), kit.port, demo_model=True)
        pull.join()
        kit.plug()
        kit.power_on()
        assert screen(kit).result.probability == expected(model)
