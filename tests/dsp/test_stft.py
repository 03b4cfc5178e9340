import librosa
import numpy as np
import pytest

from nmfsep.dsp import stft as module
from nmfsep.dsp.stft import Stft
from nmfsep.source import ArraySource


def noise(samples, channels=2):
    return np.random.default_rng(samples).standard_normal((samples, channels), np.float32)


@pytest.mark.parametrize("shape", ["hann", "hamming"])
def test_agrees_with_librosa(shape):
    audio, stft = noise(5120), Stft(8000, 512, 128, shape=shape)
    ours = stft.analyse(ArraySource(audio, 8000), 0, 41) * 512
    theirs = librosa.stft(audio.T, n_fft=512, hop_length=128, window=shape).swapaxes(1, 2)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize(("window", "hop", "padding"), [(256, 128, 1), (250, 77, 2), (33, 1, 1)])
@pytest.mark.parametrize("samples", [1, 100, 4001])
def test_round_trips_across_blocks(monkeypatch, window, hop, padding, samples):
    monkeypatch.setattr(module, "_BLOCK_VALUES", 1000)
    audio = noise(samples)
    blocks = Stft(8000, window, hop, padding).filter(
        ArraySource(audio, 8000), lambda X, *_: X[None]
    )
    np.testing.assert_allclose(np.concatenate(list(blocks), axis=1)[0], audio, atol=1e-5)


def test_frames_apart_are_those_of_the_whole():
    source, stft, frames = ArraySource(noise(3000), 8000), Stft(8000, 250, 77, 2), [0, 17, 39]
    whole = stft.analyse(source, 0, 40)
    np.testing.assert_allclose(stft.analyse_apart(source, frames), whole[:, frames], atol=1e-7)
