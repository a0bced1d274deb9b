"""Finds the stored channels that add up to the derivation asked for."""

from collections import Counter, deque
from dataclasses import dataclass, replace

from eegscreen.recordings.labels import (
    EARS,
    Label,
    can_be_eeg,
    canonical_channel,
    electrode,
    is_anonymous,
    is_dummy,
    parse_label,
)
from eegscreen.recordings.source import Source
from eegscreen.recordings.types import MissingChannelError

_MOST_NAMES_SHOWN = 40
Terms = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Derivation:
    name: str
    terms: Terms
    """The position and the sign of each stored channel in the sum."""
    reference: str | None = None
    notes: tuple[str, ...] = ()


class Montage:
    """The channels of one file under their canonical names."""

    def __init__(self, source: Source) -> None:
        self._source = source
        labels = [parse_label(stored.label) for stored in source.channels]
        # A reference that is stored as a channel too is subtracted like any other.
        is_stored = source.reference in {label.site for label in labels}
        self._labels = [
            replace(label, reference=own or (None if is_stored else source.reference))
            for stored, label in zip(source.channels, labels, strict=True)
            for own in [label.reference or stored.reference]
        ]
        self._plain = self._plain_names()
        repeats, seen = Counter(self._plain), Counter[str]()
        self.names: list[str] = []
        for name in self._plain:
            seen[name] += 1
            self.names.append(f"{name}#{seen[name]}" if repeats[name] > 1 else name)
        self.eeg = self._eeg_positions()

    def _plain_names(self) -> list[str]:
        references = [label.reference for label in self._labels if label.is_electrode]
        shared = references[0] if len(references) > 2 and len(set(references)) == 1 else None
        names = []
        for position, (stored, label) in enumerate(
            zip(self._source.channels, self._labels, strict=True)
        ):
            if is_dummy(stored.label):
                names.append(f"Ch{position + 1}")
            elif label.reference in EARS or label.reference == shared:
                names.append(label.site)
            else:
                names.append(canonical_channel(stored.label))
        return names

    def _eeg_positions(self) -> list[int]:
        channels = self._source.channels
        possible = [i for i, c in enumerate(channels) if c.eeg and can_be_eeg(c.label)]
        return [i for i in possible if not is_dummy(channels[i].label)] or possible

    @property
    def eeg_names(self) -> tuple[str, ...]:
        return tuple(self.names[i] for i in self.eeg)

    def scalp_positions(self) -> list[int]:
        """The good EEG channels, without ears and odd names where there are scalp electrodes."""
        labels, good = self._labels, [i for i in self.eeg if not self._source.channels[i].bad]
        on_scalp = [i for i in good if labels[i].is_electrode and labels[i].site not in EARS]
        return on_scalp if 2 * len(on_scalp) > len(good) else good

    def single(self, position: int) -> Derivation:
        reference = self._labels[position].reference or self._source.reference
        return Derivation(self.names[position], ((position, 1),), reference)

    def choose(self, channel: str | None, default: str | None = None) -> Derivation:
        """`channel`; with None, `default` if the file has it, or else the file's only channel."""
        found = self._choose(channel, default)
        for position, _ in found.terms:
            if why := self._source.channels[position].bad:
                raise MissingChannelError(
                    f"{self._source.path} has no usable {self.names[position]}: {why}. "
                    "Choose another channel with --channel.",
                    [self.names[i] for i in self.scalp_positions()],
                )
        return found

    def _choose(self, channel: str | None, default: str | None) -> Derivation:
        wanted = channel if channel is not None else default
        if wanted is not None and (found := self._find(wanted.strip())):
            return found
        if len(self.eeg) == 1:
            only = self.single(self.eeg[0])
            if wanted is None:
                return only
            unplaced = is_anonymous(only.name) and parse_label(wanted).is_electrode
            if channel is None or unplaced:
                note = f"Its only channel, {only.name}, stands in for {wanted}."
                name = canonical_channel(wanted) if unplaced else only.name
                return replace(only, name=name, notes=(note,))
        names = self.eeg_names or tuple(self.names)
        shown = ", ".join(names[:_MOST_NAMES_SHOWN])
        if len(names) > _MOST_NAMES_SHOWN:
            shown += f" and {len(names) - _MOST_NAMES_SHOWN} more"
        problem = (
            f'has no channel "{wanted}"' if wanted is not None else "has no single EEG channel"
        )
        if not self.eeg:
            problem += ", and nothing in it looks like raw EEG"
        raise MissingChannelError(
            f"{self._source.path} {problem}. It has {shown}. Choose one with --channel.", names
        )

    def _find(self, wanted: str) -> Derivation | None:
        position = self._position(wanted)
        if position is not None:
            found = self.single(position)
            asked = canonical_channel(wanted)
            return (
                replace(found, name=asked) if asked == f"{found.name}-{found.reference}" else found
            )
        label = parse_label(wanted)
        if label.is_electrode and label.reference and electrode(label.reference):
            return self._electrode_difference(label)
        for cut in (i for i, character in enumerate(wanted) if character == "-"):
            first, second = self._position(wanted[:cut]), self._position(wanted[cut + 1 :])
            if first is not None and second is not None and first != second:
                name = f"{self.names[first]}-{self.names[second]}"
                return Derivation(name, ((first, 1), (second, -1)), self.names[second])
        return None

    def _position(self, wanted: str) -> int | None:
        """The one stored channel that `wanted` names, trying the most literal spelling first."""
        stored = [channel.label.strip() for channel in self._source.channels]
        canonical = canonical_channel(wanted)
        ambiguous: list[int] = []
        for spelling, names in (
            (wanted, stored),
            (wanted, self.names),
            (canonical, self._plain),
            (canonical, [canonical_channel(label) for label in stored]),
            (canonical, [canonical_channel(c.alias or "") for c in self._source.channels]),
        ):
            key = spelling.strip().casefold()
            matches = [i for i, name in enumerate(names) if key and name.casefold() == key]
            if len(matches) == 1:
                return matches[0]
            ambiguous = ambiguous or matches
        if ambiguous:
            raise self._ambiguous(ambiguous)
        return None

    def _ambiguous(self, positions: list[int]) -> MissingChannelError:
        choices = " or ".join(self.names[i] for i in positions[:_MOST_NAMES_SHOWN])
        return MissingChannelError(
            f"{self._source.path} has {len(positions)} channels with the duplicate label "
            f'"{self._plain[positions[0]]}". Choose one with --channel {choices}.',
            self.eeg_names,
        )

    def _electrode_difference(self, wanted: Label) -> Derivation | None:
        name = f"{wanted.site}-{wanted.reference}"
        if wanted.site == wanted.reference:
            raise MissingChannelError(
                f"{name} is a channel minus itself, which is always zero. "
                "Name two different channels with --channel.",
                self.eeg_names,
            )
        if terms := self._chain(wanted):
            for position, _ in terms:
                twins = [
                    i for i, other in enumerate(self._labels) if other == self._labels[position]
                ]
                if len(twins) > 1:
                    raise self._ambiguous(twins)
            return Derivation(name, terms, wanted.reference)
        first, second = self._position(wanted.site), self._position(wanted.reference or "")
        if first is None or second is None:
            return None
        note = (
            f"{self.names[first]} and {self.names[second]} are stored against different "
            f"references, whose difference stays in {name}."
        )
        return Derivation(name, ((first, 1), (second, -1)), wanted.reference, (note,))

    def _chain(self, wanted: Label) -> Terms:
        """The shortest run of stored differences from one electrode to the other.

        Each channel is its electrode minus its reference, so the references between cancel:
        this covers a common reference, a reversed pair and a bipolar chain alike.
        """
        steps: dict[str | None, list[tuple[str | None, int, int]]] = {}
        for position, label in enumerate(self._labels):
            if label.is_electrode:
                steps.setdefault(label.site, []).append((label.reference, position, 1))
                steps.setdefault(label.reference, []).append((label.site, position, -1))
        reached: dict[str | None, Terms] = {wanted.site: ()}
        queue = deque[str | None]([wanted.site])
        while queue:
            here = queue.popleft()
            for there, position, sign in steps.get(here, ()):
                if there not in reached:
                    reached[there] = (*reached[here], (position, sign))
                    queue.append(there)
        return reached.get(wanted.reference, ())
