"""The options of `nmfd`."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from nmfsep import limits
from nmfsep.commands.beats import options as beat_options
from nmfsep.commands.kit.options import FULL_KIT_HELP, KIT_ITERATIONS, KIT_OPTIONS
from nmfsep.errors import OptionError
from nmfsep.names import problem_with_names
from nmfsep.options import common
from nmfsep.options.declaration import Options, estimate, option
from nmfsep.options.kinds import IN_MEMORY, File, Flag, Integer, Kind, Number
from nmfsep.records.meter import Meter

SPECTRA_PER_EXAMPLE = 20  # components, when templates are one frame long
_ITERATIONS = 60
_SHAPE = ("components", "length", "frames", "restarts")  # of templates that are to be learned
_NOT_FOR_KITS = ("background", "examples", "templates", "loss", "sparsity", "window", "hop")

NamedPaths = tuple[tuple[str, Path], ...]


class NamedFiles(Kind):
    """NAME=FILE, any number of times; in Python, a mapping of names to audio."""

    metavar = "NAME=FILE"
    repeatable = True

    def check(self, flag: str, value: Any) -> NamedPaths:
        if isinstance(value, Mapping):
            pairs = [(name, IN_MEMORY) for name in value]
        else:
            pairs = []
            for text in value:
                name, _, path = text.partition("=")
                if not path:
                    raise OptionError(f"{flag} takes NAME=FILE, as in kick=a.wav, not {text!r}.")
                pairs.append((name, Path(path)))
        if problem := problem_with_names(name for name, _ in pairs):
            raise OptionError(f"{flag}: {problem} Choose another name.")
        return tuple(pairs)

    def as_json(self, value: NamedPaths) -> list[str]:
        return [f"{name}={path}" for name, path in value]

    def files(self, value: NamedPaths) -> list[Path]:
        return [path for _, path in value]


@dataclass(frozen=True, kw_only=True)
class NmfdOptions(Options):
    components: int | None = option(
        common.COMPONENTS,
        "How many sounds; with --example, for each example.",
        shown_default=f"counted; {SPECTRA_PER_EXAMPLE} for each example with --frames 1",
    )
    length: float | None = option(
        Number(0.001, limits.MAX_TEMPLATE_SECONDS, "SECONDS"),
        "Of a template.",
        shown_default="as long as the sounds last",
        excludes=["frames"],
    )
    background: bool = option(
        Flag(),
        "Put steady noise in rest.wav, even with --components or if none is detected.",
    )
    kit: bool = option(
        Flag(),
        "Split drums into kick, snare, hihat and other; add hits.mid.",
        excludes=[*_SHAPE, *_NOT_FOR_KITS],
    )
    full_kit: bool = option(Flag(), FULL_KIT_HELP, excludes=[*_SHAPE, *_NOT_FOR_KITS])
    examples: NamedPaths = option(
        NamedFiles(),
        "One hit or a solo of a sound, whose stem is NAME.wav. Repeatable.",
        flags=("--example",),
    )
    templates: Path | None = option(
        File(), "Use the templates.npz of an earlier run.", excludes=[*_SHAPE, "examples"]
    )
    adapt: bool = option(
        Flag(), "Let given templates adapt to the recording.", needs=["examples", "templates"]
    )
    beats: bool = beat_options.beats_option()
    meter: Meter | None = beat_options.meter_option()
    quantize: int | None = beat_options.quantize_option(needs=KIT_OPTIONS)
    tempo: float | None = beat_options.tempo_option(needs=KIT_OPTIONS)

    frames: int | None = option(
        Integer(1, limits.MAX_TEMPLATE_FRAMES),
        "A template's length in frames; 1 is plain NMF.",
        shown_default="from --length",
        experimental=True,
    )
    loss: str = common.loss_option()
    sparsity: float = option(
        common.WEIGHT,
        "Penalty on the activations' sum; try 3 to 30.",
        default=0.0,
        experimental=True,
    )
    restarts: int = option(
        Integer(1, limits.MAX_RESTARTS), "Fits to choose the best of.", default=3, experimental=True
    )
    resynthesis: str = common.resynthesis_option()
    seed: int = common.seed_option()
    iterations: int = common.iterations_option(None, f"{_ITERATIONS}; {KIT_ITERATIONS} for --kit")
    window: int | None = common.window_option("46 ms, pooled to quarter tones")
    hop: int | None = common.hop_option("a quarter window")

    components_chosen: bool | None = estimate()  # whether they were counted

    @property
    def every_bin(self) -> bool:
        """Whether the spectrogram is the papers', and not pooled into bands."""
        return bool(self.window or self.frames == 1)

    def completed(self, given: Set[str]) -> Self:
        kit = self.kit or self.full_kit
        iterations = self.iterations or (KIT_ITERATIONS if kit else _ITERATIONS)
        implied = beat_options.implied(self, writes_notes=kit)
        return replace(
            self, kit=kit, iterations=iterations, examples=self.examples or (), **implied
        )
