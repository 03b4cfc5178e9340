"""`doa --live`: the sources of each tenth of a second, from the last few seconds alone."""

import math
from collections.abc import Callable

import numpy as np

from nmfsep.commands.array.layout.microphones import choose_microphones, microphone_signals
from nmfsep.commands.array.locating.histogram import LOUD_STEADY, dominance
from nmfsep.commands.array.locating.steps import SEGMENT_STEPS, Steps
from nmfsep.commands.array.locating.tracking import Track, Tracker
from nmfsep.commands.array.options import DoaOptions
from nmfsep.commands.array.result import source_name
from nmfsep.dsp.localiser import Localiser
from nmfsep.errors import InputError
from nmfsep.records.geometry import Geometry
from nmfsep.source import ArraySource
from nmfsep.typing import Floats

_KEPT_STEPS = 80  # about four seconds, in which the background is measured
_BACKGROUND_STEPS = 20  # between its measurements
_CHECK_STEPS = 400  # between checks for a dead or unplugged microphone
_LOUDNESS_MEMORY = 0.998  # for each step: a loud moment is half forgotten after 17 s
_STEADY_EVIDENCE = 2.0
_STEADY_DOMINANCE = 1.5  # of a steady sound, at each step


class LiveLocator:
    """Steps are counted from the start of the stream; the audio kept begins at `_first_step`."""

    def __init__(
        self,
        rate: int,
        channels: int,
        geometry: Geometry,
        options: DoaOptions,
        warn: Callable[[str], None],
    ) -> None:
        self._rate, self._geometry, self._options, self._warn = rate, geometry, options, warn
        self._audio = np.zeros((0, channels), np.float32)
        self._offset = np.zeros(channels, np.float32)
        self._first_step = self._next_step = self._background_due = 0
        self._check_due = _BACKGROUND_STEPS
        self._loud_power = self._power = 0.0
        self._tracker = Tracker()
        self._warned: set[str] = set()
        self._channels: tuple[int, ...] = ()
        self._use_microphones_of(np.zeros((1, channels), np.float32))

    def feed(self, audio: Floats) -> dict[str, object]:
        """The sources that sound at the end of `audio`, (samples, channels)."""
        # Some converters have an offset that would count as level.
        self._offset += (audio.mean(axis=0) - self._offset) * (0.02 if len(self._audio) else 1)
        self._audio = np.concatenate([self._audio, audio - self._offset])
        if self._next_step >= self._check_due:
            self._check_microphones()
        steps = self._steps(self._audio)
        step_samples = steps.frames * steps.stft.hop
        # The last frames of a step reach half a window into the future.
        ready = (len(self._audio) - steps.stft.window // 2) // step_samples
        if ready > self._next_step - self._first_step:
            self._listen(steps, self._next_step - self._first_step, ready)
            self._next_step = self._first_step + ready
        if (spare := ready - _KEPT_STEPS) > 0:
            self._audio = self._audio[spare * step_samples :]
            self._first_step += spare
        active = self._tracker.active()
        total = sum(track.weight for track in active)
        listed = sorted(active[: self._options.sources], key=lambda track: track.number or 0)
        return {"sources": [self._described(track, track.weight / total) for track in listed]}

    def _listen(self, steps: Steps, first: int, last: int) -> None:
        localiser, frames = self._localiser, steps.frames
        if self._next_step >= self._background_due:
            recent = steps.block(max(last - _KEPT_STEPS, 0), last, localiser.bins)
            self._background = localiser.background(recent.spectra)
            self._background_due = self._next_step + min(_BACKGROUND_STEPS, 1 + last // 2)
        block = steps.block(first, last, localiser.bins)
        onsets = localiser.onsets(block.spectra, self._background, frames)
        onsets.evidence[block.is_cut] = 0
        self._power = float(block.power.mean())
        for step, (directions, weights) in enumerate(
            zip(onsets.directions, dominance(onsets), strict=True), first
        ):
            self._loud_power = max(self._loud_power * _LOUDNESS_MEMORY, self._power)
            if (self._first_step + step + 1) % SEGMENT_STEPS == 0:
                self._steady = self._steady_directions(steps, step + 1)
            held = np.full(len(self._steady), _STEADY_DOMINANCE)
            time = (self._first_step + step + 1) * steps.seconds
            vectors = self._array.in_space(np.vstack([directions, self._steady]))
            self._tracker.update(time, vectors, np.append(weights, held))

    def _steady_directions(self, steps: Steps, last: int) -> Floats:
        """(sources, axes): the loud steady sounds of the segment that ends at `last`."""
        spectra = steps.block(last - SEGMENT_STEPS, last, self._localiser.bins).spectra
        found = self._localiser.steady(spectra, self._background, SEGMENT_STEPS * steps.frames)
        is_loud = found.powers * steps.to_mean_square > LOUD_STEADY * self._loud_power
        return found.directions[is_loud & (found.evidence > _STEADY_EVIDENCE)]

    def _described(self, track: Track, share: float) -> dict[str, object]:
        assert track.number
        x, y, z = track.direction.tolist()
        source: dict[str, object] = {
            "source": source_name(track.number),
            "azimuth": round(math.degrees(math.atan2(y, x)) % 360, 1) % 360,
            "level": round(10 * math.log10(share * self._power + 1e-20), 1),
        }
        if self._options.elevation:
            source["elevation"] = round(math.degrees(math.atan2(z, math.hypot(x, y))), 1) + 0.0
        return source

    def _steps(self, audio: Floats) -> Steps:
        source = ArraySource(audio, self._rate)
        signals = microphone_signals(source, self._channels, self._geometry, self._options)
        return Steps.of(signals, self._array, self._options.window, self._options.hop)

    def _check_microphones(self) -> None:
        self._check_due = self._next_step + _CHECK_STEPS
        try:
            self._use_microphones_of(self._audio)
        except InputError as error:  # it may come back, and a robot should keep running
            self._warn_once(str(error))

    def _use_microphones_of(self, audio: Floats) -> None:
        source = ArraySource(audio, self._rate)
        microphones, array = choose_microphones(source, self._geometry, self._options)
        for warning in microphones.warnings:
            self._warn_once(warning)
        if microphones.channels == self._channels:
            return
        self._channels, self._array = microphones.channels, array
        self._localiser = Localiser(array, self._steps(audio).stft)
        self._steady = np.zeros((0, len(array.axes)))
        self._background_due = 0

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self._warn(warning)
