"""Single drum hits, by kit, piece and strength.

Only kits under permissive licences are trained on, and docs/training.md credits them. The others
are `HELD_OUT`, for scoring.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import soundfile
import soxr

from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import drum_machine
from training.debian import unpacked
from training.packages import CACHE
from training.soundfonts import Part, render

RATE = drum_machine.RATE
LONGEST = 4 * RATE

# Takes from soft to loud. Each is (samples, 2) at `RATE`, begins at its onset and peaks at 1.
Sound = list[Floats]
Kit = dict[str, list[Sound]]  # by piece

# The first pattern that matches a sound's name gives its piece; None leaves the sound out.
_NAMES = (
    (r"roll|choke|flink|swish|^\d+$|^sample|super opaco|tambourine pedal|zap|fx|side o?hh", None),
    (r"kick|bass ?drum|^bd_|drum_bass", "kick"),
    (r"stick|rim click", "stick"),
    (r"snare|^sn_", "snare"),
    (r"clap", "clap"),
    (r"(hat|hh).*(pedal|pd)|pedal (hh|hat)|cymbal_pedal", "hat_pedal"),
    (r"(hat|hh).*(op|free)|open (hh|hat)|cymbal_open", "hat_open"),
    (r"hat|hh|cymbal_closed", "hat_closed"),
    (r"tom", "tom"),
    (r"^ride-crash|^crash(?!/ride b)|china|splash|sabian crash|cymbal", "crash"),
    (r"ride|^(paiste )?bell$", "ride"),
    (
        r"bell|conga|bongo|clave|wood|agogo|shaker|maraca|tambourine|snap|cajon|djembe|head|tabla",
        "percussion",
    ),
)
GENERAL_MIDI = {
    "kick": (35, 36),
    "stick": (37,),
    "snare": (38, 40),
    "clap": (39,),
    "hat_closed": (42,),
    "hat_pedal": (44,),
    "hat_open": (46,),
    "tom": (41, 45, 48, 50),
    "crash": (49, 52, 55, 57),
    "ride": (51, 53, 59),
    "percussion": (54, 56, 60, 63, 64, 70, 75, 76),
}
_AVL_KEYS = {
    **GENERAL_MIDI,
    "kick": (36,),
    "hat_open": (46, 48),
    "tom": (41, 45),
    "crash": (49, 57, 60),
    "ride": (51, 53),
    "percussion": (54, 56),
}
PIECES = tuple(GENERAL_MIDI)

_PROGRAMS = {"standard": 0, "room": 8, "power": 16, "electronic": 24, "808": 25, "jazz": 32}
_FONTS = {  # font, program
    **{f"fluid_{name}": ("fluid", program) for name, program in _PROGRAMS.items()},
    **{f"fluid_standard{program}": ("fluid", program) for program in (2, 4, 6)},
    "fluid_brush": ("fluid", 40),
    "muse_standard": ("musescore", 0),
    "tim_standard": ("timgm", 0),
    "tim_power": ("timgm", 16),
    **{f"general_{name}": ("generaluser", program) for name, program in _PROGRAMS.items()},
    "general_second": ("generaluser", 1),
    "general_dance": ("generaluser", 26),
    "general_brush": ("generaluser", 40),
    "red_zeppelin": ("Red_Zeppelin_4_LV2.sf2", 0),
}
_HYDROGEN = {  # package, folder
    "gm_rock": ("hydrogen-data", "GMRockKit"),
    "tr808": ("hydrogen-data", "TR808EmulationKit"),
    **{
        name: ("hydrogen-drumkits", folder)
        for name, folder in {
            "audiophob": "Audiophob",
            "pacific": "BJA_Pacific",
            "colombo": "ColomboAcousticDrumkit",
            "electric_empire": "ElectricEmpireKit",
            "forzee": "ForzeeStereo",
            "hand": "Gimme A Hand 1.0",
            "hard_electro": "HardElectro1",
            "millo1": "Millo-Drums_v.1",
            "millo2": "Millo_MultiLayered2",
            "millo3": "Millo_MultiLayered3",
            "black_pearl": "The Black Pearl 1.0",
            "varibreaks": "VariBreaks",
            "afrique": "circAfrique v4",
            "rumpf": "rumpf_kit_z01_h2",
        }.items()
    },
}
_MACHINES = {f"machine{seed}": seed for seed in range(10)}

_ALL = (*_FONTS, *_HYDROGEN, "sonic_pi", *_MACHINES)
_PERMISSIVE = ("fluid", "muse", "general", "audiophob", "rumpf", "sonic_pi", "machine")
TRAINING = tuple(name for name in _ALL if name.startswith(_PERMISSIVE))
HELD_OUT = tuple(name for name in _ALL if name not in TRAINING)
ELECTRONIC = (
    *(name for name in _ALL if name.endswith(("electronic", "808", "dance"))),
    *("electric_empire", "hard_electro", "varibreaks", *_MACHINES),
)


def strike(sound: Sound, velocity: float) -> Floats:
    """The take for a velocity from 0 to 1, at a level that follows its square."""
    return sound[min(int(velocity * len(sound)), len(sound) - 1)] * np.float32(velocity**2)


@cache
def load(name: str) -> Kit:
    path = CACHE / "kits" / f"{name}.npz"
    if not path.exists():
        takes = {
            f"{piece} {number} {layer}": _trimmed(take)
            for number, (piece, sound) in enumerate(_sounds(name))
            for layer, take in enumerate(sound)
            if np.abs(take).max() > 1e-5
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            np.savez(file, allow_pickle=False, **takes)
        Path(file.name).replace(path)
    kit: dict[str, dict[str, Sound]] = {}
    with np.load(path) as stored:
        for key, take in stored.items():
            piece, number, _ = key.split()
            kit.setdefault(piece, {}).setdefault(number, []).append(take)
    return {piece: list(sounds.values()) for piece, sounds in kit.items()}


def _sounds(name: str) -> list[tuple[str, Sound]]:
    """Each sound's piece and its takes, as they were recorded."""
    if name in _MACHINES:
        kit = drum_machine.synthesise(_MACHINES[name])
        return [(piece, [take]) for piece, takes in kit.items() for take in takes]
    if name in _FONTS:
        return _font_sounds(*_FONTS[name])
    files = _hydrogen_files(*_HYDROGEN[name]) if name in _HYDROGEN else _sonic_pi_files()
    return [
        (piece, [_read(path) for path in paths])
        for title, paths in files
        if paths and (piece := _piece(title))
    ]


def _piece(title: str) -> str | None:
    title = title.lower().split("(")[0].strip()
    return next((piece for pattern, piece in _NAMES if re.search(pattern, title)), None)


def _hydrogen_files(package: str, folder: str) -> Iterator[tuple[str, list[Path]]]:
    root = unpacked(package) / "usr/share/hydrogen/data/drumkits" / folder
    for instrument in ElementTree.parse(root / "drumkit.xml").iterfind(".//{*}instrument"):
        layers = instrument.findall(".//{*}layer") or [instrument]
        layers.sort(key=lambda layer: float(layer.findtext("{*}min", "0")))
        paths = [root / layer.findtext("{*}filename", "") for layer in layers]
        yield instrument.findtext("{*}name", ""), [path for path in paths if path.is_file()]


def _sonic_pi_files() -> Iterable[tuple[str, list[Path]]]:
    """Its single hits, all CC0; those recorded soft and hard become one sound."""
    sounds: dict[str, list[Path]] = {}
    for path in sorted(unpacked("sonic-pi-samples").rglob("*.flac"), reverse=True):
        if re.match(r"bd_|sn_|drum_|elec_.*(kick|snare)|tabla_(na|te|tun)", path.stem):
            sounds.setdefault(re.sub("_(soft|hard)$", "", path.stem), []).append(path)
    return sounds.items()


def _read(path: Path) -> Floats:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio, rate, RATE)


def _font_sounds(font: str, program: int) -> list[tuple[str, Sound]]:
    is_avl = font.endswith(".sf2")
    keys = _AVL_KEYS if is_avl else GENERAL_MIDI
    played = [(piece, key) for piece in keys for key in keys[piece]]
    notes, time = [], 0
    for piece, key in played:
        for velocity in (35, 75, 120):
            notes.append(Note(time, time + 4, key, velocity))
            time += 8 if piece in ("crash", "ride", "hat_open") else 4
    file = unpacked("avldrums.lv2-soundfont") / "usr/share/sounds/sf2" / font if is_avl else font
    audio = render(file, [Part(program, notes, drums=not is_avl)], time)
    takes = [audio[int(note.onset * RATE) :][:LONGEST] for note in notes]
    return [(piece, takes[3 * index : 3 * index + 3]) for index, (piece, _) in enumerate(played)]


def _trimmed(take: Floats) -> Floats:
    """Stereo, from just before its onset to where it has fallen by 66 dB, with a peak of 1."""
    take = np.broadcast_to(take.reshape(len(take), -1), (len(take), 2)) / np.abs(take).max()
    level = np.abs(take).max(axis=1)
    first = max(np.argmax(level > 0.05) - RATE // 1000, 0)
    take = take[first : np.flatnonzero(level > 5e-4)[-1] + 1][:LONGEST].astype(np.float32)
    fade = len(take) // 8
    take[len(take) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
    return take
