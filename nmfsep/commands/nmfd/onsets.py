"""When each stem's sounds begin, wherever they sit in their templates."""

import numpy as np

from nmfsep.dsp.attacks import pick_peaks, running_max
from nmfsep.dsp.stft import Stft
from nmfsep.typing import Floats

_BEGUN = 0.25  # of a template's greatest amplitude
_WEAKEST = 0.12  # of a stem's strongest onset; lower would list what leaks in from other stems
_APART = 0.045  # seconds between two onsets of a stem, at least


def aligned(W: Floats, H: Floats, stft: Stft) -> tuple[Floats, float]:
    """One stem's activations, summed where its sounds begin, and the part of a frame left over."""
    total, rests = np.zeros(H.shape[1], np.float32), []
    for template, activation in zip(W.swapaxes(0, 1), H, strict=True):
        envelope = np.linalg.norm(template, axis=0)
        lag = _beginning(envelope) + stft.window / stft.hop / 4
        whole = min(max(round(lag), 0), len(total))
        total[whole:] += activation[: len(total) - whole] * np.linalg.norm(envelope)
        rests.append(lag - whole)
    return total, float(np.mean(rests or 0))


def _beginning(envelope: Floats) -> float:
    """The lag at which the envelope passes `_BEGUN`: a quarter window before the sound does.

    The tail of an earlier sound may lie in the first lags, so a rise is what counts.
    """
    risen = np.append(0, envelope)
    if envelope.argmax() > 2:
        risen = np.maximum(risen - np.minimum.accumulate(np.append(np.inf, envelope)), 0)
    level = _BEGUN * risen.max()
    after = max(int(np.argmax(risen > level)), 1)
    return after - 1 - (risen[after] - level) / (risen[after] - risen[after - 1] + 1e-30)


def find_onsets(activation: Floats, stft: Stft) -> list[tuple[float, float]]:
    """Frames and strengths. A sound that outlasts its template is one onset, not several."""
    reach = max(1, round(_APART / stft.step))
    width = max(1, round(stft.window / stft.hop / 2))
    pulses = np.convolve(np.pad(activation, width), np.hanning(2 * width + 3)[1:-1], "valid")
    earlier = np.pad(running_max(pulses, 2 * reach, 0), (2 * width + 1, 0))[: len(pulses)]
    strong = np.maximum(_WEAKEST * pulses.max(), earlier * 0.6)
    found = []
    for frame in pick_peaks(pulses, reach, strong):
        first = max(frame - 8 * reach, 0)
        low = np.flatnonzero(pulses[first:frame] < 0.5 * pulses[frame])
        if len(low) or not first:
            # A pulse marks its sound at its middle; a plateau does so at its edge.
            edge = first + (low[-1] + 0.5 if len(low) else 0)
            found.append((min(frame, edge + 0.6 * width), pulses[frame] / pulses.max()))
    return [each for n, each in enumerate(found) if not n or each[0] - found[n - 1][0] >= reach]
