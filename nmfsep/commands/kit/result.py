"""A recording taken apart into repeating sounds, such as a kit's pieces."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from nmfsep.dsp.stft import Stft
from nmfsep.io.tables import write_table
from nmfsep.io.templates import write_templates
from nmfsep.records.events import Note, Onset
from nmfsep.records.signals import Series, Stems
from nmfsep.records.templates import Overview, Templates


@dataclass(frozen=True, eq=False, kw_only=True)
class Sounds:
    stft: Stft
    stems: Stems
    activations: Series  # each stem's, where its sounds begin
    onsets: tuple[Onset, ...]  # in order of time; a label is a stem's name
    hits: tuple[Note, ...] | None = None  # for a kit: the same as General MIDI drum notes
    templates: Templates
    overview: Overview
    warnings: tuple[str, ...]

    def write(self, folder: Path) -> None:
        rows = ((f"{time:.4f}", label, round(strength, 3)) for time, label, strength in self.onsets)
        write_table(folder / "onsets.csv", Onset._fields, rows)
        write_templates(folder / "templates.npz", self.templates)

    def onset_counts(self) -> dict[str, int]:
        counts = Counter(onset.label for onset in self.onsets)
        return {name: counts[name] for name in self.stems.names if name != "rest"}


def describe_onsets(counts: Mapping[str, int]) -> str:
    return "onsets: " + ", ".join(f"{name} {count}" for name, count in counts.items())
