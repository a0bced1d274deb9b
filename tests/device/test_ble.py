"""The firmware's BLE link on the virtual board, with a central that can misbehave."""

import json
from dataclasses import replace

import pytest

from eegscreen.errors import KitError
from eegscreen.kit import Kit, connect
from eegscreen.simulator.radio import OUR_SECRET, Central, Identity
from support.board import fast_kit, repl, screen, status
from support.board.starts import crashing_radio
from support.firmware import log_files

PASSKEY = 314159


@pytest.fixture
def kit(recording, model):
    settings = {"passkey": PASSKEY, "session_seconds": 2}
    with fast_kit(recording, model, settings=settings, files=log_files(3)) as kit:
        yield kit


def stored_secrets(kit):
    status(kit)
    with repl(kit) as run:
        return json.loads(run("print(open('bonds.json').read())"))["secrets"]


def visit(kit, identity, passkey=None, *, eager=False):
    """Whether that client gets an answer."""
    kit.wait_until(lambda: kit.radio.advertising)
    central = Central(kit.radio, passkey=passkey, mtu=23, identity=identity, eager=eager)
    try:
        with Kit(central, timeout_s=60):
            return True
    except KitError:
        return False


@pytest.mark.parametrize("eager", [False, True], ids=["connect event first", "pairing first"])
def test_phones_and_a_computer_pair_once_and_come_back_also_after_a_restart(kit, eager):
    clients = [Identity(private=True), Identity(), Identity(private=True), Identity(private=True)]
    assert [visit(kit, client, PASSKEY, eager=eager) for client in clients] == [True] * 4
    assert [visit(kit, client, eager=eager) for client in clients] == [True] * 4
    status(kit)  # by now an idle pass has stored the bonds
    kit.reset()
    assert [visit(kit, client, eager=eager) for client in clients] == [True] * 4


def test_ten_new_phones_pair_in_a_row_without_a_crash(kit):
    phones = [Identity(private=True) for _ in range(10)]
    assert [visit(kit, phone, PASSKEY) for phone in phones] == [True] * 10
    assert visit(kit, phones[-2])
    assert kit.console.count(b"POWERON_RESET") == 1


def test_only_a_phones_own_key_gets_it_in_after_a_restart(kit):
    phone = Identity(private=True)
    assert visit(kit, phone, PASSKEY)
    status(kit)
    kit.reset()
    assert not visit(kit, replace(phone, key="00" * 16))
    assert not visit(kit, Identity(private=True, key=phone.key))
    assert not visit(kit, replace(phone, key=None), PASSKEY + 1)
    assert visit(kit, phone)


def test_phone_that_has_forgotten_the_kit_pairs_again_in_its_old_place(kit):
    phone = Identity(private=True)
    for _ in range(2):
        phone.key = None
        assert visit(kit, phone, PASSKEY)
        status(kit)
        kit.reset()
    assert visit(kit, phone)
    assert len(stored_secrets(kit)) == 3


def test_error_in_the_handler_does_not_cost_the_kit_its_radio(recording, model):
    # As when the client leaves just as the passkey is handed to the stack.
    boot = b"""
import bluetooth
def fail_once(*_):
    del bluetooth.BLE().gap_passkey
    raise OSError(107)
bluetooth.BLE().gap_passkey = fail_once
"""
    with fast_kit(recording, model, settings={"passkey": PASSKEY}, files={"boot.py": boot}) as kit:
        assert [visit(kit, Identity(), PASSKEY) for _ in range(2)] == [False, True]


def test_radio_that_crashes_the_board_is_left_off_at_the_third_start(recording, model):
    with fast_kit(recording, model, settings={"passkey": PASSKEY}, files=crashing_radio()) as kit:
        assert not status(kit).ble
        assert kit.console.count(b"Brownout") == 2
        with repl(kit) as run:
            run("import os; os.remove('boot.py')")  # a better battery
        kit.reset()
        assert status(kit).ble


def test_log_arrives_whole_through_enomem_on_every_connection_handle(kit):
    for _ in range(4):  # the virtual stack numbers them 1, 2, 3, 1
        with Kit(kit.connect_ble(passkey=PASSKEY)) as client:
            assert [entry.seq for entry in client.log().entries] == [1, 2, 3]
    assert kit.radio.enomem_count > 0


def test_small_mtu_after_a_large_one_cuts_nothing(kit, model):
    for mtu in (247, 23):
        with Kit(kit.connect_ble(passkey=PASSKEY, mtu=mtu)) as client:
            assert client.status().model == model.id


def test_stranger_after_a_paired_client_hears_nothing_of_its_session(kit):
    with Kit(kit.connect_ble(passkey=PASSKEY)) as client:
        client.start()
    stranger, heard = kit.connect_ble(), []
    kit.radio.listeners.append(heard.append)
    kit.wait_until(lambda: b'"probability"' in kit.console)
    last = screen(kit)
    stranger.disconnect()
    assert not [message for message in heard if message["what"] == "ble_notify"]
    with Kit(kit.connect_ble(passkey=PASSKEY)) as client:
        assert client.last_result().seq == last.seq == 5


def test_client_that_does_not_pair_is_dropped(recording, model):
    with fast_kit(recording, model, settings={"passkey": PASSKEY}) as kit:
        stranger = kit.connect_ble()
        kit.stall(50_000)
        kit.wait_until(lambda: kit.seconds > 50)
        status(kit)
        assert stranger.connected
        kit.stall(11_000)
        kit.wait_until(lambda: not stranger.connected)
        assert kit.connect_ble(passkey=PASSKEY).paired


def test_three_wrong_passkeys_stop_pairing_until_a_restart(kit):
    def pairs(passkey):
        phone = kit.connect_ble()
        try:
            return phone.pair(passkey)
        except KitError:  # the kit has hung up
            return False
        finally:
            phone.disconnect()

    attempts = [PASSKEY] * 4 + [1, 2, PASSKEY, 3, PASSKEY]
    assert [pairs(passkey) for passkey in attempts] == [True] * 4 + [
        False,
        False,
        True,
        False,
        False,
    ]
    kit.reset()
    assert pairs(PASSKEY)


def test_only_the_last_four_bonds_are_kept_with_the_kits_identity(kit):
    for _ in range(6):
        kit.connect_ble(passkey=PASSKEY).disconnect()
    assert sorted(kind for kind, _, _ in stored_secrets(kit)) == [1] * 4 + [2] * 4 + [10]


def test_stranger_can_neither_add_nor_delete_a_bond(kit):
    kit.connect_ble(passkey=PASSKEY).disconnect()
    before = stored_secrets(kit)
    kit.reset()
    stranger = kit.connect_ble()
    key, value = next((key, value) for kind, key, value in before if kind == OUR_SECRET)
    assert kit.radio.call("set_secret", OUR_SECRET, key, None)
    assert kit.radio.call("set_secret", OUR_SECRET, "00" * 7, "ab" * 80)
    stranger.disconnect()
    assert kit.radio.call("get_secret", OUR_SECRET, None, 0) == value
    assert kit.radio.call("get_secret", OUR_SECRET, None, 1) is None
    assert stored_secrets(kit) == before


def test_bond_made_while_sampling_is_not_written_until_that_ends(kit):
    with connect(port=kit.port) as client:
        client.start(seconds=3600)
        kit.wait_until(lambda: b'"measure"' in kit.console)  # sampling pauses once, before this
        writes = kit.flash_writes
        kit.connect_ble(passkey=PASSKEY).disconnect()
        client.status()
        assert kit.flash_writes == writes
        client.cancel()
    assert len(stored_secrets(kit)) == 3


@pytest.mark.parametrize(
    ("bonds", "remembered"),
    [
        ({"format": 1, "passkey": PASSKEY, "secrets": [[1, "aa", "bb"]]}, "bb"),
        ({"format": 1, "passkey": PASSKEY + 1, "secrets": [[1, "aa", "bb"]]}, None),
        ({"format": 1, "passkey": PASSKEY, "secrets": [[1, "zz"]]}, None),
        ([], None),
    ],
)
def test_bonds_count_only_if_whole_and_of_this_passkey(recording, model, bonds, remembered):
    files = {"bonds.json": json.dumps(bonds).encode()}
    with fast_kit(recording, model, settings={"passkey": PASSKEY}, files=files) as kit:
        assert status(kit).ble
        assert kit.radio.call("get_secret", OUR_SECRET, "aa") == remembered


def test_newer_bonds_file_is_refused_and_serial_still_works(recording, model):
    files = {"bonds.json": b'{"format": 2}'}
    with fast_kit(recording, model, settings={"passkey": PASSKEY}, files=files) as kit:
        assert not status(kit).ble
        assert b"newer format" in kit.console


def test_longest_name_fits_the_advertisement(recording, model):
    with fast_kit(recording, model, settings={"passkey": 0, "name": "n" * 20}) as kit:
        assert kit.connect_ble(passkey=0).paired
        assert kit.ble_name == "n" * 20


def test_link_with_nothing_to_do_allocates_nothing(recording, model):
    main = f"""
import gc, sys, time
sys.path.insert(0, "/lib/eegscreen")
from eegscreen_device.ble import open_link
link = open_link("kit", {PASSKEY})
def allocated():
    for _ in range(3):
        link.poll(True), link.read()
    before = gc.mem_alloc()
    for _ in range(50):
        link.poll(True)
        link.read()
    return gc.mem_alloc() - before
alone = allocated()
while not link.poll(True):
    time.sleep_ms(30)
print("allocated", alone, allocated(), "bytes")
"""
    with fast_kit(recording, model, files={"boot.py": main.encode()}) as kit:
        kit.connect_ble(passkey=PASSKEY)
        kit.wait_until(lambda: b" bytes" in kit.console)
        assert b"allocated 0 0 bytes" in kit.console
