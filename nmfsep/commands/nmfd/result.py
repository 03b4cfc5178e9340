"""The sounds that `nmfd` found, and the files that they make."""

from dataclasses import dataclass, field
from pathlib import Path

from nmfsep.commands.analysis import Analysis, ResultWithStems, Summary
from nmfsep.commands.beats.result import ResultWithBeats, Rhythm
from nmfsep.commands.kit.result import Sounds, describe_onsets
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.messages import counted
from nmfsep.records.events import Onset
from nmfsep.records.picture import Highlights
from nmfsep.records.templates import Templates


@dataclass(frozen=True, eq=False, kw_only=True)
class NmfdResult(ResultWithStems, ResultWithBeats):
    onsets: tuple[Onset, ...]
    templates: Templates = field(repr=False)  # can be passed to `nmfd` again


@dataclass(frozen=True, eq=False, kw_only=True)
class NmfdAnalysis(Analysis):
    options: NmfdOptions
    sounds: Sounds
    rhythm: Rhythm

    def write(self, folder: Path) -> None:
        self.sounds.write(folder)
        self.rhythm.write_with_hits(folder, self.sounds.hits)

    def summary(self) -> Summary:
        options, counts = self.options, self.sounds.onset_counts()
        if options.kit or options.examples or options.templates:
            text = describe_onsets(counts)
        else:
            text = counted(len(counts), "component")
            if options.components_chosen:
                text += " (number chosen automatically)"
            text += f" of {options.length:.2f} s, {counted(len(self.sounds.onsets), 'onset')}"
        if options.background:
            text += "; the steady background is in rest"
        return self.rhythm.added_to(Summary(text, {"components": len(counts), "onsets": counts}))

    def highlights(self) -> Highlights:
        return Highlights(bar_lines=self.rhythm.bar_lines)
