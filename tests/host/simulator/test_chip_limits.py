"""The two heaps and the faults of timer and radio, against what was seen on an emulated ESP32."""

import pytest
from mpremote.transport import TransportExecError

from eegscreen.errors import KitError
from eegscreen.simulator.radio import Central, Identity
from support.board import RAMP, fast_kit, repl
from support.board.released import build_second_release, kit_of, released_kit

PAIRING = {"settings": {"passkey": 123456}}
PRELUDE = """
    import _thread, bluetooth, esp32, gc, time
    from machine import ADC, Pin, Timer
    def largest():
        return max(region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA))
"""


@pytest.fixture(scope="module")
def kit(model):
    with fast_kit(RAMP, model, blank=True) as kit:
        yield kit


def test_second_release_uses_up_the_system_heap_and_cannot_pair(release, once):
    with kit_of(*once("second-release", build_second_release), RAMP, **PAIRING) as kit:
        memory = kit.memory()
        with pytest.raises(KitError, match="system heap"):
            kit.connect_ble(passkey=123456)
    assert memory.python_used == pytest.approx(98_272, rel=0.05)
    assert memory.system_free < 2000


def test_first_release_leaves_system_heap_and_pairs(release):
    with released_kit(release, RAMP, **PAIRING) as kit:
        assert kit.memory().system_free == pytest.approx(50_000, rel=0.1)
        assert kit.connect_ble(passkey=123456).paired


def test_fifth_phone_to_bond_since_the_radio_started_crashes_the_chip(model):
    program = b"""
import bluetooth, time
radio = bluetooth.BLE()
radio.active(True)
radio.config(bond=True)
radio.irq(lambda event, data: radio.gap_passkey(data[0], 3, 1) if event == 31 else None)
while True:
    radio.gap_advertise(100_000, b"")
    time.sleep_ms(20)
"""

    def bond():
        kit.wait_until(lambda: kit.radio.advertising)
        return Central(kit.radio, passkey=1, mtu=23, identity=Identity(private=True)).paired

    with fast_kit(RAMP, model, blank=True, files={"main.py": program}) as kit:
        assert all(bond() for _ in range(4))
        with pytest.raises(KitError):
            bond()
        assert b"Guru Meditation" in kit.console


def test_python_takes_the_largest_block_and_counts_it_as_free_before(run):
    run("bluetooth.BLE().active(True)")
    block, free = map(int, run("print(largest(), gc.mem_free())").split())
    assert block == pytest.approx(107_000, rel=0.03)
    assert free > block + 50_000
    run("held = [bytearray(1000) for _ in range(120)]")
    assert int(run("print(largest())")) < 4000


def test_soft_reset_gives_back_the_names_that_a_program_made(kit):
    with repl(kit) as run:
        run("for n in range(2000): globals()['name_%d' % n] = 0")
    with repl(kit) as run:
        assert int(run("import gc; print(gc.mem_alloc())")) < 3000


def test_stack_of_a_waiting_thread_keeps_system_heap_from_python(run):
    run("""
        bluetooth.BLE().active(True)
        lock = _thread.allocate_lock()
        lock.acquire()
        _thread.stack_size(16384)
        _thread.start_new_thread(lock.acquire, ())
        time.sleep_ms(20)
        held = []
        while largest() >= 4096:
            held.append(bytearray(256))
        lock.release()
        time.sleep_ms(20)
    """)
    assert run("print(largest())") == "16384"


def test_thread_whose_stack_does_not_fit_is_refused(run):
    with pytest.raises(TransportExecError, match="can't create thread"):
        run("_thread.stack_size(200_000); _thread.start_new_thread(print, ())")


@pytest.mark.parametrize(("board", "stops_at"), [("esp32", 254), ("esp32-c3", None)])
def test_clock_of_the_classic_chip_stops_at_the_254th_start_of_the_timer(model, board, stops_at):
    with fast_kit(RAMP, model, blank=True, board=board) as kit, repl(kit) as run:
        run(PRELUDE)
        assert str(stops_at) == run("""
            def start_until_the_clock_stops():
                for start in range(1, 301):
                    Timer(0).init(freq=256, callback=None)
                    Timer(0).deinit()
                    if time.ticks_us() == time.ticks_us():
                        return start
            print(start_until_the_clock_stops())
        """)


def test_read_outside_a_tick_rewinds_the_recording_under_a_running_timer(run):
    printed = run("""
        adc, seen = ADC(Pin(36)), []
        Timer(0).init(freq=256, callback=lambda _: seen.append(adc.read_u16() >> 4))
        time.sleep_ms(100)
        adc.read_u16()
        seen.clear()
        time.sleep_ms(100)
        Timer(0).deinit()
        print(seen[:3])
    """)
    assert printed == "[0, 1, 2]"


def test_chip_with_no_calibration_reads_counts_but_no_voltage(model):
    with fast_kit(RAMP, model, blank=True, adc_calibrated=False) as kit, repl(kit) as run:
        run(PRELUDE)
        assert 1750 < int(run("print(ADC(Pin(36)).read())")) < 2060
        with pytest.raises(TransportExecError, match="OSError"):
            run("ADC(Pin(36)).read_uv()")
