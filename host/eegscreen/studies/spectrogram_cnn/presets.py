"""The sizes and training settings of the study. Image shapes are (frequency, time)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """How long and how fast Adam trains a network."""

    epochs: int
    learning_rate: float
    batch_size: int = 32
    decay: bool = False  # the rate falls evenly to 0, which settles a short, fast training


@dataclass(frozen=True, kw_only=True)
class ClassifierSettings:
    shape: tuple[int, int]
    widths: tuple[int, ...]
    dense: int
    schedule: Schedule


@dataclass(frozen=True, kw_only=True)
class VaeSettings:
    widths: tuple[int, ...]
    dense: int
    latent: int
    schedule: Schedule


@dataclass(frozen=True, kw_only=True)
class GanSettings:
    """An epoch has one generator step a batch, each after `critic_steps` steps of the critic."""

    widths: tuple[int, ...]
    latent: int
    schedule: Schedule
    critic_kernel: int = 5
    critic_dropout: float = 0.3
    critic_steps: int = 3


@dataclass(frozen=True, kw_only=True)
class Preset:
    """Each side of an image must divide by 2 once for every width of a network that takes it."""

    name: str
    shape: tuple[int, int]  # of the spectrograms that the generators learn and make
    classifier: ClassifierSettings
    vae: VaeSettings
    gan: GanSettings
    added_per_class: int  # the smaller class gets as many more as even out the training set
    tstr_per_class: int
    trts_per_class: int
    embedding: int  # length of the autoencoder's code that t-SNE starts from
    embedding_schedule: Schedule
    lime_images: int  # at most, of each class
    lime_samples: int
    folds: int = 5


# The paper gives the classifier as a picture and "nearly 1.3 million parameters": these widths
# have 1,289,089. It does not say how long the embedding's autoencoder trains, or LIME samples.
PAPER = Preset(
    name="paper",
    shape=(512, 32),
    classifier=ClassifierSettings(
        shape=(128, 128), widths=(32, 64, 128, 128), dense=128, schedule=Schedule(150, 8e-5)
    ),
    vae=VaeSettings(
        widths=(64, 128, 256, 512, 1024), dense=1024, latent=512, schedule=Schedule(6000, 8e-5)
    ),
    gan=GanSettings(widths=(32, 64, 128, 256, 512), latent=128, schedule=Schedule(2000, 1e-4)),
    added_per_class=700,
    tstr_per_class=450,
    trts_per_class=100,
    embedding=1024,
    embedding_schedule=Schedule(150, 8e-5),
    lime_images=101,
    lime_samples=1000,
)

DEFAULT = Preset(
    name="default",
    shape=(64, 32),
    classifier=ClassifierSettings(
        shape=(64, 32), widths=(16, 32, 64, 64), dense=64, schedule=Schedule(40, 2e-3, decay=True)
    ),
    vae=VaeSettings(
        widths=(8, 16, 32, 64), dense=128, latent=32, schedule=Schedule(100, 1e-3, decay=True)
    ),
    gan=GanSettings(
        widths=(8, 16, 32, 64),
        latent=32,
        schedule=Schedule(35, 2e-3, batch_size=16, decay=True),
        critic_kernel=3,
        critic_dropout=0,
    ),
    added_per_class=500,
    tstr_per_class=320,
    trts_per_class=100,
    embedding=64,
    embedding_schedule=Schedule(15, 1e-3, decay=True),
    lime_images=40,
    lime_samples=500,
)

PRESETS = {preset.name: preset for preset in (DEFAULT, PAPER)}
