"""Feeds files of ADC counts to the firmware's analyser, and prints JSON lines."""

import json
import sys
from array import array

import eegscreen_model

from eegscreen_device.analyzer import Analyzer


def replay(analyzer: Analyzer, path: str) -> None:
    # No divisor of a segment, as the chunks from a kit's sampler are not.
    chunk = array("H", bytes(2 * 100))
    analyzer.reset()
    epochs = 0
    with open(path, "rb") as file:
        while size := file.readinto(chunk):  # type: ignore[arg-type, unused-ignore]
            analyzer.push(chunk, 0, size // 2)
            if analyzer.tally.epochs > epochs:
                epochs += 1
                print(json.dumps({"epoch": analyzer.features}))
    print(json.dumps({"outcome": analyzer.outcome()}))


def main() -> None:
    analyzer = Analyzer(eegscreen_model)
    with open(f"{sys.argv[1]}/clips.txt") as clips:
        for index, line in enumerate(clips):
            low, high = line.split()
            analyzer.gate.clip = int(low), int(high)
            replay(analyzer, f"{sys.argv[1]}/{index}.u16")


main()
