"""Notes, with the activations that they were picked from."""

from dataclasses import dataclass

from nmfsep.records.events import Note
from nmfsep.records.model import Model, Series
from nmfsep.records.sounds import Templates


@dataclass(frozen=True, eq=False, kw_only=True)
class Notes(Model):
    notes: tuple[Note, ...]  # by onset, then pitch
    tuning: float  # cents above A440
    activations: Series  # by the names of the pitches, rising
    templates: Templates | None = None  # one spectrum per pitch, where they were found blindly
