"""Which methods there are, what each needs installed, and which options it takes."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.studies.extra import require
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.result import Findings

_COMMON_OPTIONS = ("seed", "permutations", "jobs", "cohort")


@dataclass(frozen=True, kw_only=True)
class Method:
    """A published method. Its package, named after it, exports `run(data, options)`."""

    name: str
    title: str
    needs: tuple[str, ...] = ()  # modules of the `studies` extra
    options: tuple[str, ...] = ()  # fields of StudyOptions, beyond the common ones

    def check_options(self, options: StudyOptions) -> None:
        """Refuse an option that this method would ignore."""
        for field in fields(options):
            if field.name in (*_COMMON_OPTIONS, *self.options):
                continue
            if getattr(options, field.name) != field.default:
                takers = ", ".join(m.name for m in METHODS if field.name in m.options)
                raise InputError(
                    f"--{field.name.replace('_', '-')} is an option of {takers}, "
                    f"not of {self.name}. Leave it out."
                )

    def load(self) -> Callable[[Path, StudyOptions], Findings]:
        require(*self.needs, purpose=f"The {self.name} study")
        return import_module(f"eegscreen.studies.{self.name.replace('-', '_')}").run


METHODS = (
    Method(
        name="multichannel",
        title="264 features from 16 channels",
        options=("trees", "repeats", "channel"),
    ),
    Method(
        name="fine-spectrum",
        title="A forest on 0.5 Hz bands",
        options=("trees", "repeats", "chunk_seconds", "no_ica"),
    ),
    Method(
        name="stress",
        title="Stress as a confound",
        needs=("xgboost", "mne_icalabel"),
        options=("trees", "repeats", "no_ica", "stress_data", "task_data", "control_data"),
    ),
    Method(
        name="sparse-oscillators",
        title="Sparse stimuli to a bank of oscillators",
        options=("channel", "repeats", "plant"),
    ),
    Method(
        name="spectrogram-cnn",
        title="A CNN on spectrograms, with generated training data",
        needs=("torch", "lime"),
        options=("preset", "device"),
    ),
)
STUDY_NAMES = tuple(method.name for method in METHODS)


def find_method(name: str) -> Method:
    for method in METHODS:
        if method.name == name:
            return method
    raise InputError(f'There is no study "{name}". Choose one of {", ".join(STUDY_NAMES)}.')
