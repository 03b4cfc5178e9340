"""`nmfsep.nmfd`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from nmfsep.api.audio import CallerAudio
from nmfsep.api.results import NmfdResult
from nmfsep.errors import about
from nmfsep.io.templates import read_templates
from nmfsep.options.nmfd import NmfdOptions
from nmfsep.parallel import single_threaded_blas
from nmfsep.records.sounds import Templates
from nmfsep.tasks.examples import as_example
from nmfsep.tasks.nmfd import fit


@single_threaded_blas()
def nmfd(
    audio: ArrayLike,
    rate: float,
    *,
    components: int | None = None,
    length: float | None = None,
    frames: int | None = None,
    loss: str | None = None,
    sparsity: float | None = None,
    restarts: int | None = None,
    kit: bool = False,
    examples: Mapping[str, ArrayLike] | None = None,
    templates: Templates | str | PathLike[str] | None = None,
    adapt: bool = False,
    resynthesis: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    window: int | None = None,
    hop: int | None = None,
) -> NmfdResult:
    """Split `audio`, whose longer axis is time, into one stem for each repeating sound.

    `examples` maps names to those sounds alone, at the same rate. `templates` is an earlier
    result's, or the path of a templates.npz. The other options are the command's.
    """
    options = NmfdOptions.among(locals())
    options.check_given(examples or {}, templates is not None)
    source, alone = CallerAudio(audio, rate), []
    for name, example in (examples or {}).items():
        with about(f"the example {name!r}"):
            alone.append((name, as_example(CallerAudio(example, rate))))
    if isinstance(templates, str | PathLike):
        templates = read_templates(Path(templates))
    model = fit(source, options, alone, templates)
    return NmfdResult(
        parameters=model.parameters,
        warnings=model.warnings,
        stems=source.collect(model.stems),
        activations=model.activations,
        onsets=model.onsets,
        templates=model.templates,
    )
