"""Counts the instructions of the reference model's bundle, under QEMU."""

from array import array
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.boards import BOARDS, get_adc
from eegscreen.deploy.bundle import make_bundle
from eegscreen.frontend import FrontEnd, digitise, front_end_on
from eegscreen.model import REFERENCE_FOLDER, load_model
from eegscreen.recordings import Signal
from eegscreen.simulator.qemu import Cpu, Firmware, Modules
from eegscreen.synthetic import synthetic_eeg
from eegscreen_codegen import Forest, Style, compile_mpy, export_to_micropython, read_mpy
from eegscreen_device import constants as c
from eegscreen_device import packing


def signals(front_end: FrontEnd) -> list[NDArray[np.integer]]:
    """ADC counts for the kernels' branches: clean EEG first, then each way of being spoilt."""
    rng = np.random.default_rng(0)
    eeg = synthetic_eeg(rng, seconds=20)
    n = np.arange(3 * c.SFREQ)
    short, t = eeg[: len(n)], n / c.SFREQ
    blink = 150 * np.exp(-0.5 * ((t - 1.5) / 0.08) ** 2)
    microvolts = [eeg, short / 30, short + blink, short + 100 * np.sin(2 * np.pi * 50 * t)]
    made = [
        digitise(Signal(data=data, sfreq=c.SFREQ, channel="Fp1"), front_end).counts
        for data in microvolts
    ]
    return [
        *made,
        np.where(n == 100, c.LOST, made[1]),
        rng.integers(*get_adc(front_end.adc).clip, 10 * c.SFREQ),
        rng.integers(0, 2, len(n)) * c.ADC_MAX,
        n * c.ADC_MAX // len(n),
        np.full(len(n), c.ADC_MAX),
    ]


def measure(march: str = "xtensawin") -> dict[str, Any]:
    """For the first board with that processor. Each count is the highest over `signals`."""
    model = load_model(REFERENCE_FOLDER)
    board = next(board for board in BOARDS.values() if board.march == march)
    bundle, rows = make_bundle(model, board=board), []
    with Cpu(march, count=True) as cpu:
        firmware = Firmware(cpu, bundle)
        firmware.modules.checked = True
        calls, clean_second = cpu.instructions, 0
        for counts in signals(front_end_on(board, model.front_end)):
            run = firmware.replay(counts)
            if run.outcome != twin.outcome(model, [twin.analyse(counts, firmware.clip)]):
                raise cpu.fault("the firmware", "disagrees with the twin. Please report this.")
            clean_second = clean_second or cpu.total_instructions * c.SFREQ // len(counts)
            rows += run.epochs
        _fill_blocks(firmware.modules["eegscreen_device.timeline"])
        not_run = [name for name in firmware.modules.kernels if name not in calls]
    longest = {name: max(counts) for name, counts in sorted(calls.items())}
    segments, forest = len(calls["fft.first_stage"]), model.classifier.forest
    # No branch of the FFT depends on the signal.
    fft = (sum(calls["fft.first_stage"]) + sum(calls["fft.stage"])) // segments
    exported = {style: _exported(forest, style, march) for style in get_args(Style)}
    shipped = _forest_instructions(bundle.model_source, bundle.model_mpy, march, rows)
    return {
        "forest_instructions": shipped,
        "fft_instructions": fft,
        "features_instructions": longest["features.levels"]
        * (2 if model.classifier.spec.smooth else 1),
        "longest_call_instructions": max(longest.values()),
        "longest_call": max(longest, key=longest.__getitem__),
        "instructions_per_second": clean_second,
        "table_forest_instructions": shipped,
        "viper_forest_instructions": _forest_instructions(*exported["viper"], march, rows),
        **{f"{s}_forest_bytes": read_mpy(mpy).heap.total for s, (_, mpy) in exported.items()},
        "forest_nodes": forest.nodes,
        "executable_bytes": sum(
            read_mpy(content).heap.executable
            for path, content in bundle.files.items()
            if path.endswith(".mpy")
        ),
        **{f"{name}_instructions": count for name, count in longest.items()},
        "kernels_not_run": not_run,
        "model": model.id,
        "board": board.name,
        "source": f"synthetic signals, under {cpu.processor.qemu} and not on a board; viper only",
    }


def _fill_blocks(timeline: Any) -> None:
    """Give the sampler's kernel ticks that stall for longer and longer, while the clock wraps."""
    due = 2**30 - 10**6 + timeline.PERIOD_US * np.arange(timeline.RING)
    times = due.copy()
    for periods, at in enumerate(range(20, timeline.RING, 50)):
        times[at:] = np.maximum(times[at:], due[at] + periods * timeline.PERIOD_US)
    stamps, sums = array("i", times % 2**30), array("H", [4 * c.ADC_MAX] * timeline.RING)
    state, block = array("i", [0] * timeline.WORDS), array("H", [0] * timeline.BLOCK)
    state[timeline.DUE] = int(due[0])
    while timeline.fill_block(stamps, sums, timeline.RING, state, block):
        timeline.pack(block, bytearray(packing.BLOCK_BYTES), 0)


def _exported(forest: Forest, style: Style, march: str) -> tuple[str, bytes]:
    source = export_to_micropython(forest, style=style, score_only=True)
    return source, compile_mpy(source, "forest", march=march)


def _forest_instructions(source: str, compiled: bytes, march: str, rows: list[list[int]]) -> int:
    """The most for one row. A table makes a call for each of its blocks."""
    with Cpu(march, count=True) as cpu:
        score = Modules(cpu, {"forest": (source, compiled)})["forest"].score
        totals = []
        for row in rows:
            cpu.instructions.clear()
            score(row)
            totals.append(cpu.total_instructions)
    return max(totals)
