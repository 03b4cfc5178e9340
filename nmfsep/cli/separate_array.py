"""`nmfsep separate-array`."""

from dataclasses import dataclass
from typing import Any

import click

from nmfsep.cli.array import PRESET_HELP, ArrayRecipe, array_options, by_method, read_mics
from nmfsep.cli.batch import run_batch
from nmfsep.cli.common import NUMBER, Numbers, common_options, option, take_settings
from nmfsep.options.arrays import METHODS, SeparateOptions

_EXAMPLES = """\b
Examples:
  nmfsep separate-array room.wav --mics mics.csv
  nmfsep separate-array meeting.wav --mics respeaker-usb --report
  nmfsep separate-array room.wav --mics mics.csv --azimuths 30,120
  nmfsep separate-array room.wav --mics mics.csv --method ntf --sources 2
"""


@dataclass(frozen=True)
class SeparateArray(ArrayRecipe):
    name = "separate-array"

    @property
    def fit_share(self) -> float:
        """The default method separates as the stems are written."""
        return 0.05 if self.options.method == "refined" else 0.9


@click.command("separate-array", epilog=f"{PRESET_HELP}\n{_EXAMPLES}")
@array_options
@option(
    "--azimuths",
    text="Extract these directions; other talkers go to rest.wav.",
    shown="those found",
    type=Numbers(float),
    metavar="30,120",
)
@option(
    "--method",
    text="NTF and then a spatial filter, or Stein's directional NTF: constrained, unconstrained "
    "or dense; dnmf is directional NMF.",
    default="refined",
    type=click.Choice(METHODS),
)
@option("--components", text="Spectra for each source.", shown=by_method("components"), **NUMBER)
@common_options(
    stems=True,
    iterations=by_method("iterations"),
    window="128 ms, then twice that; 64 ms for the paper's methods",
    hop="a quarter window",
)
def command(mics: str, **given: Any) -> None:
    """Give each talker at a microphone array a stem.

    Writes source_1.wav and so on by rising azimuth, as heard at the first microphone, rest.wav,
    the tables of doa, activations.csv, plot.png and run.json.
    """
    settings = take_settings(given)
    options = SeparateOptions(**given)
    run_batch(SeparateArray(options, read_mics(mics, options), mics), settings)
