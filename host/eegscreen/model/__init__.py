"""A trained model: plain data in a folder, and the source that a board runs."""

from eegscreen.model.firmware import firmware_source
from eegscreen.model.store import MODEL_FILE, REFERENCE_FOLDER, load_model, save_model
from eegscreen.model.types import Classifier, Model

__all__ = [
    "MODEL_FILE",
    "REFERENCE_FOLDER",
    "Classifier",
    "Model",
    "firmware_source",
    "load_model",
    "save_model",
]
