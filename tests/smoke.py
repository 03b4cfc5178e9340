"""All five commands on the fixtures, checked against the truth. Needs nothing but nmfsep."""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from tests.running import run_process, whole_result
from tests.signals import LOOP, PIANO, PIECES, ROOM, RUNS, SONG


def _columns(path, *names):
    with path.open() as file:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(file)])


def _snr(truth, stem):
    true, found = (soundfile.read(path)[0] for path in (truth, stem))
    return 10 * np.log10(np.sum(true**2) / np.sum((true - found) ** 2))


def _notes_found(folder):
    true, found = (_columns(f / "notes.csv", "onset", "pitch") for f in (PIANO.parent, folder))
    matched = (abs(true[:, None] - found) < 0.05).all(axis=2).any(axis=1).sum()
    return 2 * matched / (len(true) + len(found))


def _pieces(folder):
    stems = list(folder.glob("*.wav"))
    return np.mean([max(_snr(LOOP.with_stem(piece), stem) for stem in stems) for piece in PIECES])


def _talkers(folder):
    return min(_snr(ROOM.with_stem(f"source_{n}"), folder / f"source_{n}.wav") for n in (1, 2))


def _azimuths_found(folder):
    return np.isclose(_columns(folder / "sources.csv", "azimuth"), [50, 160], atol=3).sum()


CHECKS = {
    "transcribe": ("note F1", _notes_found, 0.9),
    "nmfd": ("stem SNR", _pieces, 10),
    "drums": ("drum SNR", lambda folder: _snr(SONG.with_stem("drums"), folder / "drums.wav"), 8),
    "separate-array": ("talker SNR", _talkers, 10),
    "doa": ("azimuths right", _azimuths_found, 2),
}


def main():
    failures = 0
    with tempfile.TemporaryDirectory() as out:
        for command, (measure, score, least) in CHECKS.items():
            ended = run_process(command, *RUNS[command], "-o", out)
            if ended.returncode:
                sys.exit(f"{command} failed: {ended.stderr}")
            folder = Path(out, RUNS[command][0].stem, command)
            whole_result(folder)
            value = score(folder)
            failures += not value >= least
            print(f"{'ok' if value >= least else 'FAIL':5}{command:15}{measure} {value:.2f}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
