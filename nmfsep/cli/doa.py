"""`nmfsep doa`."""

from dataclasses import dataclass
from typing import Any

import click

from nmfsep.cli.array import PRESET_HELP, ArrayRecipe, array_options, read_mics
from nmfsep.cli.batch import run_batch
from nmfsep.cli.common import common_options, option, take_settings
from nmfsep.options.arrays import LOCALISERS, PAPER, DoaOptions

_EXAMPLES = """\b
Examples:
  nmfsep doa room.wav --mics mics.csv
  nmfsep doa meeting.wav --mics respeaker-usb --json
  nmfsep doa room.wav --mics mics.csv --channels 2,3,4,5 --sources 2
"""


@dataclass(frozen=True)
class Doa(ArrayRecipe):
    name = "doa"

    @property
    def writes_stems(self) -> bool:
        return False


@click.command("doa", epilog=f"{PRESET_HELP}\n{_EXAMPLES}")
@array_options
@option(
    "--method",
    text="Votes of the bins in which sounds begin, or Stein's directional NTF.",
    default="refined",
    type=click.Choice(LOCALISERS),
)
@common_options(
    stems=False,
    iterations=f"{PAPER.iterations}; for ntf only",
    window="32 ms; 64 ms for ntf",
    hop="a quarter window",
)
def command(mics: str, **given: Any) -> None:
    """Find the directions of the talkers at a microphone array.

    Azimuths are degrees anticlockwise from +x. Writes sources.csv, track.csv, directions.csv,
    plot.png and run.json.
    """
    settings = take_settings(given)
    options = DoaOptions(**given)
    run_batch(Doa(options, read_mics(mics, options), mics), settings)
