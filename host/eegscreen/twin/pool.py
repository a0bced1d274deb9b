"""Which of a person's recordings may be scored together."""

from collections.abc import Sequence

from eegscreen.twin.classifier import Classifier
from eegscreen.twin.gate import Segments
from eegscreen.twin.session import gather, judge

UNLIKE = "unlike_training_data"


def left_out_of_pool(classifier: Classifier, parts: Sequence[Segments]) -> list[int]:
    """The positions of the recordings that the model refuses as unlike its training data.

    Averaged with sound recordings they would pass unseen. If the rest are too little for a result,
    only the first refused one is kept, so that the pool gets its reason.
    """
    if len(parts) < 2:
        return []
    refused = [i for i, p in enumerate(parts) if judge(classifier, gather([p]))["reason"] == UNLIKE]
    rest = [part for i, part in enumerate(parts) if i not in refused]
    if not refused or (rest and gather(rest).shortfall is None):
        return refused
    return [i for i in range(len(parts)) if i != refused[0]]


def why_left_out(classifier: Classifier, part: Segments) -> str:
    """The end of a sentence that starts with the name of a recording that was left out."""
    reason = judge(classifier, gather([part]))["reason"]
    return f"gets no result by itself ({reason}), and was left out of the pool."
