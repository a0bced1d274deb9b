"""The NPG Lite's battery, lights and buzzer, each by itself on the virtual board."""

import ast

import pytest

from support.board import RAMP, fast_kit, repl

PRELUDE = """
    import sys, time
    sys.path.insert(0, "/lib/eegscreen")
    from eegscreen_board import BATTERY, LIGHTS
    from eegscreen_device.battery import Battery
    from eegscreen_device.lights import Lights
    from machine import Timer
    Timer(0).init(freq=10)  # the board then runs flat out
    battery, lights = Battery(*BATTERY), Lights(*LIGHTS)
    def show(*arguments, ms=1200):
        lights.show(*arguments)
        for _ in range(ms // 30):
            lights.pump()
            time.sleep_ms(30)
"""
VERDICTS = ("not_elevated", "uncertain", "elevated")


@pytest.fixture(scope="module")
def kit(model):
    with fast_kit(RAMP, model, board="npg-lite", files={"main.py": b""}) as kit:
        yield kit


@pytest.fixture
def run(kit):
    with repl(kit) as run:
        run(PRELUDE)
        yield run


@pytest.fixture
def show(kit, run):
    """Shows a state. Gives which pixels are lit, their colours, and the pitches that sounded."""

    def show(*arguments, ms=1200):
        before = len(kit.tones)
        run(f"show(*{arguments!r}, ms={ms})")
        colours = kit.pixels[-1][1]
        lit = "".join("#" if any(colour) else "-" for colour in colours)
        return lit, colours, [hz for _, hz in kit.tones[before:]]

    return show


@pytest.mark.parametrize(
    ("millivolts", "percent", "minute", "hour"),
    [
        (4300, 100, True, True),
        (3900, 60, True, True),
        (3720, 17, True, False),
        (3600, 4, False, False),
        (3000, 0, False, False),
        (None, None, True, True),
    ],
)
def test_battery_knows_which_session_it_can_finish(kit, run, millivolts, percent, minute, hour):
    kit.set_battery(millivolts)
    read = "battery.millivolts(), battery.percent(), *map(battery.can_finish, (60, 3600))"
    measured = ast.literal_eval(run(f"print({read}, sep=',')"))
    assert measured == (
        pytest.approx(millivolts, abs=3),
        pytest.approx(percent, abs=1),
        minute,
        hour,
    )


def test_states_differ_without_their_colours(show):
    states = [("ready",), ("contact",), ("measure", 40), ("error",), ("off",)]
    states += [("done", 0, False), ("done",), *(("done", 0, True, name) for name in VERDICTS)]
    patterns = [show(*state, ms=30)[0] for state in states]
    assert patterns[:7] == ["#-----", "##--##", "###---", "--##--", "------", "#-#-#-", "######"]
    assert patterns[7:] == ["#----#", "##---#", "###--#"]


def test_measurement_fills_the_row_and_is_silent_and_steady(kit, show):
    assert show("measure", 0)[2] == [1000, 0, 1000, 0]
    writes = len(kit.pixels)
    steps = [show("measure", percent, ms=60) for percent in range(0, 101, 5)]
    assert [lit.count("#") for lit, _, _ in steps[::4]] == [1, 2, 3, 4, 5, 6]
    assert len(kit.pixels) - writes == 5
    poor = show("measure", 100, False, ms=3000)
    assert poor[1] != steps[-1][1]
    assert not any(tones for _, _, tones in [*steps, poor])


def test_poor_contact_sounds_until_it_is_mended(show):
    show("contact", 0, None)
    assert show("contact", 0, False, ms=5000)[2] == [400, 0] * 3
    assert show("contact", 0, True, ms=5000)[2] == []


def test_the_end_sounds_the_same_for_every_verdict_and_otherwise_for_no_result(show):
    def ending(*state):
        show("measure")
        return tuple(show(*state)[2])

    (finished,) = {ending("done", 0, True, verdict) for verdict in (None, *VERDICTS)}
    (failed,) = {ending("done", 0, False), ending("error"), ending("ready")}
    assert finished[-1] == failed[-1] == 0
    assert list(finished[:-1]) == sorted(finished[:-1])
    assert list(failed) == sorted(failed, reverse=True)


def test_demonstration_result_is_marked(show):
    real, demo = (show("done", 0, True, "elevated", demo, ms=30)[1] for demo in (False, True))
    assert real[:-1] == demo[:-1]
    assert real[-1] != demo[-1]


def test_off_ends_a_note_at_once(kit, show):
    assert show("error", ms=30)[2][-1] > 0
    lit, _, tones = show("off", ms=0)
    assert (lit, tones) == ("------", [0])


def test_steady_use_allocates_nothing(run):
    run("""
        import micropython
        show("measure", 50)
        battery._adc = type("Adc", (), {"read_uv": lambda self: 1_950_000})()
        def steady():
            micropython.heap_lock()
            try:
                lights.show("measure", 51)
                lights.pump()
                return battery.can_finish(60)
            finally:
                micropython.heap_unlock()
    """)
    assert run("print(steady())") == "True"
