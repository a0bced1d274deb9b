"""A model's folder: `model.json` is the model, and the files beside it describe it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegscreen.atomic import staged_folder, write_file
from eegscreen.errors import InputError
from eegscreen.frontend import stored_front_end
from eegscreen.model.migration import added_in_format_2
from eegscreen.model.types import FORMAT, Classifier, Model, content_id
from eegscreen.results import EVIDENCE
from eegscreen.twin import FeatureSpec
from eegscreen_codegen import SCALE, Forest
from eegscreen_device import constants as c

MODEL_FILE = "model.json"
REFERENCE_FOLDER = Path(__file__).parent / "reference"


def save_model(model: Model, folder: Path, *, beside: Mapping[str, str] | None = None) -> None:
    """Write `model` into `folder`. A failure leaves an earlier model whole.

    `beside` holds further text files for the folder, by name.
    """
    entries = ({"id": model.id} | model.content()).items()
    lines = (f"{json.dumps(k)}: {json.dumps(v, separators=(',', ':'))}" for k, v in entries)
    with staged_folder(folder, marker=MODEL_FILE) as draft:
        write_file(draft / MODEL_FILE, "{\n" + ",\n".join(lines) + "\n}\n")
        for name, text in (beside or {}).items():
            write_file(draft / name, text)


def load_model(path: str | Path | None = None) -> Model:
    """Returns the model in the folder `path`, or with None the reference model.

    Raises `InputError` if it is missing, damaged or of a newer format.
    """
    given = REFERENCE_FOLDER if path is None else Path(path)
    file = given if given.name == MODEL_FILE else given / MODEL_FILE
    try:
        content = json.loads(file.read_text(encoding="utf-8-sig"))
        if content["format"] > FORMAT:
            raise InputError(
                f"{file} has model format {content['format']}, which is newer than the format "
                f"{FORMAT} that this version reads. Upgrade eegscreen."
            )
        if content.pop("id") != content_id(content):
            raise ValueError("its content does not match its id")
        if content["format"] == FORMAT:
            return _from_content(content)
        model = _from_content(content | added_in_format_2(content))
        object.__setattr__(model, "earlier_content", content)
        return model
    except (FileNotFoundError, NotADirectoryError):
        cause = f"it has no {MODEL_FILE}" if given.exists() else "it does not exist"
        raise InputError(
            f"{given} is not a model: {cause}. Give --model a folder that `eegscreen train` wrote."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check its permissions.") from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{file} is damaged: {cause}. Restore it from a copy, or train it again."
        ) from error


def _from_content(content: dict[str, Any]) -> Model:
    features = content["features"]
    classifier = Classifier(
        spec=FeatureSpec(**features | {"slope_weights": tuple(features["slope_weights"])}),
        forest=Forest.from_json(content["forest"]),
        calibration=tuple(content["calibration"]),
        typical=tuple(content["typical"]),
        limits=tuple(content["limits"]),
        alpha=tuple(content["alpha"]),
        baseline=tuple(content["volunteers"]),
        threshold=content["threshold"],
        from_kit=bool(content["from_kit"]),
    )
    _check(classifier)
    if content["evidence"] not in EVIDENCE or not isinstance(content["channel"], str):
        raise ValueError("its evidence or its channel is not valid")
    low, high = content["band"]
    return Model(
        classifier=classifier,
        channel=content["channel"],
        band=(low, high),
        front_end=stored_front_end(content["front_end"], content["format"]),
        evidence=content["evidence"],
        metrics=content["metrics"],
        provenance=content["provenance"],
        evaluations=tuple(content["evaluations"]),
        baseline=content["baseline"],
    )


def _check(classifier: Classifier) -> None:
    """These numbers become source code, and indices into buffers that viper does not check."""
    spec = classifier.spec
    numbers = [spec.first_bin, spec.end_bin, spec.smooth, spec.epoch_segments, *spec.slope_weights]
    numbers += [*classifier.calibration, *classifier.typical, *classifier.limits]
    numbers += [*classifier.alpha, *classifier.baseline, classifier.threshold]
    if not (
        all(type(number) is int for number in numbers)
        and 1 <= spec.first_bin < spec.end_bin <= c.TOP_BIN + 1
        and spec.smooth >= 0
        and 1 <= spec.epoch_segments <= c.MIN_CLEAN_SEGMENTS
        and len(spec.slope_weights) == len(classifier.typical) == spec.bins
        and classifier.forest.n_features == len(spec.names)
        and len(classifier.limits) == 5
        and len(classifier.alpha) == 2
        and len(classifier.calibration) == 21
        and all(0 <= value <= SCALE for value in classifier.calibration)
    ):
        raise ValueError("its settings do not fit together")
