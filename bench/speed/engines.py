"""The engines beside their peers, from the same start. Runs in the peers' environment."""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import librosa
import numpy as np
import torch
import torchnmf
from libnmfd.core import nmfconv
from sklearn.decomposition import non_negative_factorization

from bench.speed.material import FIXTURES
from bench.speed.timing import call, compare
from nmfsep.core import fit_nmf, fit_nmfd, fit_ntf
from nmfsep.core.nmf import Factors
from nmfsep.typing import Floats

FRAMES, ITERATIONS, SEEDS = 2584, 200, range(3)


def spectrogram(name: str, window: int) -> Floats:
    """The fixture at several speeds, so that no stretch repeats another."""
    audio, rate = librosa.load(FIXTURES / name, sr=44_100)
    takes = [
        librosa.resample(audio, orig_sr=rate * 2 ** (n / 12), target_sr=rate) for n in range(9)
    ]
    audio = np.concatenate(takes)
    audio += 1e-4 * np.random.default_rng(0).standard_normal(len(audio), np.float32)
    return np.ascontiguousarray(abs(librosa.stft(audio, n_fft=window, hop_length=512))[:, :FRAMES])


def start(V: Floats, rank: int, lags: int, seed: int) -> Iterator[Floats]:
    rng, size = np.random.default_rng(seed), np.float32(2 * np.sqrt(V.mean() / rank / lags))
    return (
        size * rng.random(shape, np.float32) for shape in ((len(V), rank, lags), (rank, FRAMES))
    )


def scikit_learn(V: Floats, W: Floats, H: Floats) -> tuple[Floats, Floats]:
    options = {"init": "custom", "solver": "mu", "beta_loss": 1, "tol": 0, "max_iter": ITERATIONS}
    W, H, _ = non_negative_factorization(V, W[..., 0].copy(), H.copy(), len(H), **options)
    return W[..., None], H


def torch_nmfd(V: Floats, W: Floats, H: Floats) -> tuple[Floats, Floats]:
    """Its activations stop short of the end by a template's length."""
    lags = W.shape[2]
    model = torchnmf.nmf.NMFD(W=torch.tensor(W), H=torch.tensor(H[None, :, : FRAMES - lags + 1]))
    model.fit(torch.tensor(V[None]), beta=1, tol=-np.inf, max_iter=ITERATIONS)
    return model.W.detach().numpy(), np.pad(model.H.detach().numpy()[0], ((0, 0), (0, lags - 1)))


def libnmfd(V: Floats, W: Floats, H: Floats, iterations: int) -> None:
    nmfconv.tnrange = lambda count, **_: range(count)
    nmfconv.nmfd(
        V, num_comp=len(H), num_frames=FRAMES, num_iter=iterations, num_template_frames=W.shape[2],
        init_W=list(W.swapaxes(0, 1)), init_H=H.copy(),
    )  # fmt: skip


def ours(V: Floats, W: Floats, H: Floats, iterations: int, **options: Any) -> Factors:
    return fit_nmfd(
        V,
        W.shape[1],
        W.shape[2],
        iterations=iterations,
        tolerance=0,
        templates=W,
        activations=H,
        **options,
    )


def products(V: Floats, W: Floats, H: Floats) -> None:
    """The four of a plain iteration, whole and on all of BLAS's threads: 8·F·N·R·T operations."""
    W = np.ascontiguousarray(W.reshape(len(V), -1))
    H, model = np.resize(H, (W.shape[1], FRAMES)), np.empty_like(V)
    for _ in range(20):
        np.matmul(W, H, out=model), W.T @ V, np.matmul(W, H, out=model), V @ H.T


def race(
    name: str,
    V: Floats,
    rank: int,
    lags: int,
    peer: Callable[..., tuple[Floats, Floats]],
    rounds: int,
) -> tuple[Floats, Floats]:
    for seed in SEEDS:
        W, H = start(V, rank, lags, seed)
        goal = ours(V, *peer(V, W, H), 0).losses[0]
        fast, plain = (ours(V, W, H, ITERATIONS, accelerate=a).losses for a in (True, False))
        needed = int(np.argmax(fast <= 1.01 * goal))
        facts = f"{fast[-1] / plain[-1]:.3f} of the plain loss, rises {np.sum(np.diff(fast) > 0)}"
        if not needed:
            print(f"{name}, seed {seed}: never within 1% ({fast[-1] / goal:.3f}); {facts}")
            continue
        label = f"{name}, seed {seed} ({needed} iterations; after {ITERATIONS}, {facts})"
        runs = call(partial(ours, V, W, H, needed)), call(partial(peer, V, W, H))
        compare(label, *runs, max(1, rounds // 2), warm_up=0)
    for accelerate in (True, False):
        iteration = call(partial(ours, V, W, H, 40, accelerate=accelerate), 40)
        label = f"{name}, its products and one {'default' if accelerate else 'plain'} iteration"
        compare(label, call(partial(products, V, W, H), 20), iteration, rounds, "it takes")
    return W, H


def main(rounds: int) -> None:
    warnings.simplefilter("ignore")
    race(
        "fit_nmf and scikit-learn",
        spectrogram("piano/passage/audio.flac", 4096),
        27,
        1,
        scikit_learn,
        rounds,
    )
    V = spectrogram("kit/loop/mix.flac", 2048)
    W, H = race("fit_nmfd and torchnmf", V, 3, 10, torch_nmfd, rounds)
    runs = call(partial(ours, V, W, H, 40), 40), call(partial(libnmfd, V, W, H, 5), 5)
    compare("one iteration of fit_nmfd and of libnmfd", *runs, rounds)

    V = V[:513]
    labels = np.random.default_rng(0).integers(24, size=V.shape)
    fixed: dict[str, Any] = {"iterations": 100, "tolerance": 0}
    ntf = call(partial(fit_ntf, V, 20, 2, labels=labels, **fixed), 100)
    for accelerate in (True, False):
        nmf = call(partial(fit_nmf, V, 40, accelerate=accelerate, **fixed), 100)
        label = f"one iteration of {'default' if accelerate else 'plain'} fit_nmf and of fit_ntf"
        compare(label, nmf, ntf, rounds, "it takes")


if __name__ == "__main__":
    main(int(sys.argv[1]))
