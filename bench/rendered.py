"""A corpus of rendered cases, for what the real one lacks: `python -m bench.rendered FOLDER`.

Pianos, guitars, ensembles and a singer that no network has heard; stereo songs of seven genres on
kits that nothing was trained on; and rooms with one to four talkers, close together and unequal.
"""

import json
from pathlib import Path

import click
import numpy as np
import soundfile
from numpy.random import Generator

from bench.scenes import FAMILIES, random_scene
from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import effects, kits
from training.drums import score, songs
from training.drums.studio import Studio
from training.soundfonts import Part, render
from training.transcription import composer, ensembles, instruments
from training.transcription.recording import RATE as _VOICE_RATE
from training.transcription.recording import record
from training.voice import singer
from training.voice.syllables import HELD_OUT_VOICES

_SECONDS, _RATE = 20, 22_050
_ENSEMBLES = ((40, 41, 42), (73, 68, 70), (56, 60, 57), (71, 40, 42))  # General MIDI programs
_QUARTETS = ((42, 41, 40, 40), (70, 60, 71, 68), (57, 60, 56, 56), (70, 66, 71, 73))  # bass first


def _save(folder: Path, rate: int, **tracks: Floats) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    gain = 0.9 / max(abs(track).max() for track in tracks.values())
    for name, track in tracks.items():
        soundfile.write(folder / f"{name}.flac", gain * track, rate, "PCM_24")


def _pitched(
    folder: Path, font: str, parts: list[Part], rng: Generator, name: str = "audio"
) -> None:
    dry = render(font, parts, _SECONDS, _RATE).mean(axis=1)
    _save(folder, _RATE, **{name: effects.convolve(dry, effects.room(rng, _RATE, 1.8, 0))})
    _save_notes(folder, ensembles.merged([list(part.notes) for part in parts], _SECONDS))


def _save_notes(folder: Path, notes: list[Note]) -> None:
    header = "onset,offset,pitch,velocity"
    np.savetxt(folder / "notes.csv", notes, "%.6g", ",", header=header, comments="")


def pitched(folder: Path, rng: Generator) -> None:
    for number, programs in enumerate(_ENSEMBLES):
        for font in ("generaluser", "timgm"):
            piece = composer.piano_piece(rng, _SECONDS)
            _pitched(folder / f"{font}_{number}", font, [Part(0, piece)], rng)
        guitar = Part(24 + number, composer.guitar_piece(rng, _SECONDS))
        _pitched(folder / f"guitar_{number}", "generaluser", [guitar], rng)
        compasses = [instruments.RANGES[program] for program in programs]
        lines = ensembles.independent_lines(rng, _SECONDS, compasses)
        parts = [Part(*pair) for pair in zip(programs, lines, strict=True)]
        _pitched(folder / f"ensemble_{number}", "generaluser", parts, rng)


def quartets(folder: Path, rng: Generator) -> None:
    for number, programs in enumerate(_QUARTETS):
        for font in ("generaluser", "timgm"):
            lines = ensembles.chorale(rng, _SECONDS, [instruments.RANGES[p] for p in programs])
            parts = [Part(*pair) for pair in zip(programs, lines, strict=True)]
            _pitched(folder / f"quartet_{font}_{number}", font, parts, rng, "mix")


def singers(folder: Path, rng: Generator) -> None:
    for middle in range(46, 76, 3):
        melody = singer.melody(rng, _SECONDS, middle)
        dry, notes = singer.sing(rng, HELD_OUT_VOICES[0], melody, _SECONDS * _VOICE_RATE)
        _save(folder / f"singer_{middle}", _VOICE_RATE, audio=record(rng, dry, wettest=-5))
        _save_notes(folder / f"singer_{middle}", notes)


def stereo_songs(folder: Path, rng: Generator) -> None:
    for genre in score.GENRES:
        for number in range(4):
            drums, rest = songs.song(Studio(rng, channels=2, held_out=True), genre, 15)
            _save(folder / f"{genre}_{number}", kits.RATE, mix=(drums + rest).T, drums=drums.T)


def rooms(folder: Path) -> None:
    speech = sorted((Path(__file__).parents[1] / "fixtures/speech").glob("*.flac"))
    voices = [soundfile.read(path)[0] for path in speech]
    for family in FAMILIES:
        for number, talkers in enumerate((1, 1, 2, 2, 2, 2, 3, 3, 3, 4)):
            scene = random_scene(family, talkers, voices, seed=5000 + number)
            case = folder / f"{family}-{number}"
            images = {f"source_{n + 1}": image for n, image in enumerate(scene.images)}
            _save(case, 16_000, mix=scene.mixture, **(images if talkers > 1 else {}))
            np.savetxt(case / "mics.csv", scene.microphones, "%.6f", ",", header="x,y,z")
            (case / "truth.json").write_text(json.dumps({"azimuths": scene.azimuths.tolist()}))


@click.command()
@click.argument("top", metavar="FOLDER", type=Path)
def main(top: Path) -> None:
    """Render all cases into FOLDER, in the layout of a corpus."""
    stereo_songs(top / "drums", np.random.default_rng(1))
    pitched(top / "piano", np.random.default_rng(2))
    quartets(top / "parts", np.random.default_rng(3))
    singers(top / "solo", np.random.default_rng(4))
    rooms(top / "array")


if __name__ == "__main__":
    main()
