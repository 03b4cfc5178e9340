"""When each sound was played: onsets.csv, and for a kit hits.mid."""

from pathlib import Path

from nmfsep.io.tables import write_table
from nmfsep.records.sounds import Sounds


def write_hits(folder: Path, model: Sounds) -> None:
    rows = ((f"{time:.4f}", label, round(strength, 3)) for time, label, strength in model.onsets)
    write_table(folder / "onsets.csv", ("time", "label", "strength"), rows)
    if model.hits is not None:
        from nmfsep.io.midi import write_midi

        write_midi(folder / "hits.mid", model.hits, drums=True)
