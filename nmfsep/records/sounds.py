"""Repeating sounds: their templates, and a recording taken apart into them."""

from dataclasses import dataclass

from nmfsep.arrays import Floats
from nmfsep.records.events import Note, Onset
from nmfsep.records.model import Model, Series, Stems


@dataclass(frozen=True, eq=False)
class Templates:
    """Short spectrograms in real units, so that they serve at any sample rate."""

    names: tuple[str, ...]  # of each template's stem; several templates may share one
    values: Floats  # (bands, templates, frames): the root of each band's power, at any scale
    frequencies: Floats  # (bands,) centres in hertz, rising
    step: float  # seconds from one frame to the next
    window: float  # seconds of audio under a frame

    @property
    def stems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names))


@dataclass(frozen=True, eq=False)
class Overview:
    """The recording's spectrogram, for a figure."""

    values: Floats  # (frames, bands) of magnitudes
    frequencies: Floats  # (bands,) in hertz


@dataclass(frozen=True, eq=False, kw_only=True)
class Sounds(Model):
    stems: Stems
    activations: Series  # each stem's, where its sounds begin
    onsets: tuple[Onset, ...]  # in order of time; a label is a stem's name
    hits: tuple[Note, ...] | None = None  # for a kit: the same as General MIDI drum notes
    templates: Templates
    overview: Overview


@dataclass(frozen=True, eq=False, kw_only=True)
class Drums(Model):
    stems: Stems
    activations: Series
    templates: Templates | None  # the shared ones, if the method has any
    overview: Overview
    share: Floats  # (frames, bands): the drums' part of the overview, from 0 to 1
    power: float  # and their part of its power
    kit: Sounds | None
