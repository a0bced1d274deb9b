"""What to tell whoever puts a model on a kit that differs from the model's training."""

from dataclasses import replace

from eegscreen.boards import Board
from eegscreen.frontend import FrontEnd, front_end_on
from eegscreen.model import Model
from eegscreen.recordings import canonical_channel


def front_end_note(model: Model, board: Board) -> str | None:
    """None if the model was trained behind the board's usual amplifier, or one measured on it.

    Another ADC behind the same amplifier is not worth a note: the features ignore the scale.
    """
    trained, usual = replace(model.front_end, adc=board.adc.name), front_end_on(board)
    kit_has_it = front_end_on(board, model.front_end) == trained
    if trained == usual or (kit_has_it and not trained.assumed):
        return None
    has = "has" if board.amplifier else "usually has"
    remedy = f"rain with --front-end {usual.name}, or with a profile from `eegscreen calibrate`."
    remedy = f"If yours does, t{remedy}" if kit_has_it else f"T{remedy}"
    return (
        f"Model {model.id} was trained behind the front end {trained.name}, and an {board.title} "
        f"{has} {usual.name}. {usual.assumed} {_shift(model, usual)} {remedy}"
    )


def channel_note(model: Model, channel: str | None) -> str | None:
    """None if the electrodes are on the model's channel."""
    if channel is None or canonical_channel(channel) == canonical_channel(model.channel):
        return None
    return (
        f"This kit's electrodes go on {channel}, and model {model.id} was trained on "
        f"{model.channel}, so each result is marked as a demonstration. `--channel model` puts "
        "them back on the model's channel."
    )


def _shift(model: Model, front_end: FrontEnd) -> str:
    for row in model.metrics.get("simulated_hardware_shift") or ():
        change = row["probability_change"]
        if row["variant"] == f"front end {front_end.name}" and change is not None:
            return (
                f"Simulated on {row['people']} people of the model's cohort, that change moved the "
                f"probability by {change:.3f} on average, and {row['no_result']:.0%} got no result."
            )
    return "The model's report does not say how far that moves its results."
