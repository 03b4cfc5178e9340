"""A song's drums and the rest, and the files that they make."""

from dataclasses import dataclass
from pathlib import Path

from nmfsep.commands.analysis import Analysis, ResultWithStems, Summary
from nmfsep.commands.beats.result import ResultWithBeats, Rhythm
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.separation import Separation
from nmfsep.commands.kit.result import Sounds, describe_onsets
from nmfsep.records.events import Onset
from nmfsep.records.picture import Highlights
from nmfsep.records.signals import Series, Stems


@dataclass(frozen=True, eq=False, kw_only=True)
class DrumsResult(ResultWithStems, ResultWithBeats):
    onsets: tuple[Onset, ...]  # with `kit`; otherwise empty


@dataclass(frozen=True, eq=False, kw_only=True)
class DrumsAnalysis(Analysis):
    options: DrumsOptions
    stems: Stems
    activations: Series
    separation: Separation
    kit: Sounds | None
    rhythm: Rhythm

    def write(self, folder: Path) -> None:
        if self.kit:
            self.kit.write(folder)
        self.rhythm.write_with_hits(folder, self.kit.hits if self.kit else None)

    def summary(self) -> Summary:
        share = self.separation.drum_share
        text = f"the drums hold {share:.0%} of the power"
        facts: dict[str, object] = {"drum_share": round(share, 4)}
        if self.kit:
            counts = facts["onsets"] = self.kit.onset_counts()
            text += f"; {describe_onsets(counts)}"
        return self.rhythm.added_to(Summary(text, facts))

    def highlights(self) -> Highlights:
        return Highlights(muted=self.stems.names[2:], bar_lines=self.rhythm.bar_lines)
