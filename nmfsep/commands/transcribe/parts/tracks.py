"""Parts as the tracks of a MIDI file."""

from collections.abc import Sequence

from nmfsep.io.midi import DRUM_CHANNEL, Track
from nmfsep.records.events import Pedal
from nmfsep.records.score import Score

_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


def tracks_of_parts(parts: Score, pedal: Sequence[Pedal]) -> list[Track]:
    """A piano's staves share a channel, and the last of them has the pedal.

    With more players than channels, those of one program share one.
    """
    players = [
        (part.program, part.player if part.is_piano else -1 - index)
        for index, part in enumerate(parts)
    ]
    if len(set(players)) > len(_CHANNELS):
        players = [(part.program, 0) for part in parts]
    distinct = list(dict.fromkeys(players))
    tracks = []
    for index, (part, player) in enumerate(zip(parts, players, strict=True)):
        channel = _CHANNELS[distinct.index(player) % len(_CHANNELS)]
        has_pedal = part.is_piano and player not in players[index + 1 :]
        tracks.append(
            Track(part.notes, part.name, part.program, channel, pedal if has_pedal else ())
        )
    return tracks
