"""Epoched MNE files, averaged into one response for each event type and channel."""

import mne

from eegscreen.cohorts import Entry
from eegscreen.errors import InputError
from eegscreen.recordings import canonical_channel
from eegscreen.studies.sparse_oscillators.waves import Wave, on_grid


def read_epochs(entry: Entry) -> list[Wave]:
    """The condition is the event's name, after the manifest's condition if it gives one."""
    try:
        epochs = mne.read_epochs(entry.path, verbose="error")
    except Exception as error:  # MNE raises whatever its parser trips over
        raise InputError(
            f"{entry.path} is no readable file of epochs. Cut the recording around its events, "
            "and save it with Epochs.save as NAME-epo.fif."
        ) from error
    picks = mne.pick_types(epochs.info, eeg=True, exclude="bads")
    waves = []
    for event, code in epochs.event_id.items():
        trials = epochs.events[:, 2] == code
        if not trials.any() or not len(picks):
            continue
        volts = epochs.get_data(picks, item=trials, verbose="error").mean(axis=0)
        names = [entry.condition] if entry.condition else []
        if len(epochs.event_id) > 1 or not names:
            names.append(event)
        waves += [
            Wave(
                entry=entry,
                condition="/".join(names),
                channel=canonical_channel(epochs.ch_names[pick]),
                data=on_grid(1e6 * average, epochs.tmin, epochs.info["sfreq"]),
                trials=int(trials.sum()),
            )
            for pick, average in zip(picks, volts, strict=True)
        ]
    return waves
