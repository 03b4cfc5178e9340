"""Random drum parts: grooves with ghost notes, fills and crashes, and now and then a few hits."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from training.drums.score import Plan


class Stroke(NamedTuple):
    time: float  # seconds
    piece: str  # as in training.kits; toms are tom0 to tom2
    velocity: float  # 0 to 1


Bar = list[tuple[float, str, float]]  # step, piece, velocity

_TIMEKEEPERS = {
    "hat_closed": 0.35,
    "hat_open": 0.13,
    "ride": 0.22,
    "crash": 0.03,
    "tom0": 0.06,
    "snare": 0.06,
    "percussion": 0.08,
    "none": 0.07,
}
_PULSES = {  # by steps to a beat: patterns for the timekeeper
    4: ("x.x.", "x.x.", "x.x.", "x.x.", "x...", "xxxx", "xxxx", "..x.", "x.xx"),
    3: ("x.x", "x.x", "xxx", "x..x.x", "x..x.x", "x.."),
}
_TOMS = ("tom0", "tom1", "tom2")


def few_hits(rng: Generator, seconds: float) -> list[Stroke]:
    """One to three pieces that are always struck together, once or in a steady pulse."""
    drums = [
        "kick",
        "snare",
        "hat_closed",
        rng.choice([*_TOMS, "hat_open", "ride", "crash", "clap"]),
    ]
    pieces = rng.choice(drums, rng.choice([1, 1, 2, 2, 3]), replace=False)
    first = rng.uniform(0, min(seconds / 2, 0.5)) if rng.random() < 0.6 else 0
    gap = rng.uniform(0.2, 0.8) if seconds > 3 else seconds
    spread = rng.choice([0, 0.05, 0.12])
    return [
        Stroke(time, piece, min(rng.normal(0.85, spread), 1))
        for time in np.arange(first, seconds - 0.05, gap)
        for piece in pieces
    ]


def part(
    rng: Generator, seconds: float, band: Plan | None = None, brushed: bool = False
) -> list[Stroke]:
    """In time with the band, if there is one."""
    steps = 3 if rng.random() < 0.25 else 4  # to a beat
    step = 60 / rng.uniform(65, 185) / steps
    start = rng.uniform(-4 * steps * step, 0.3) if rng.random() < 0.7 else 0.0
    if band:
        steps = 3 if band.swing else 4
        step, start = 4 * band.step / steps, band.lead
    swing = rng.uniform(0, 0.3) * (steps == 4 and rng.random() < 0.2)
    looseness = rng.choice([0, 0.003, 0.006, 0.011])
    groove, strokes = _groove(rng, steps, step, brushed), []
    crashing = rng.random() < 0.2
    while start < seconds:
        if rng.random() < 0.12:
            groove = _groove(rng, steps, step, brushed)
        bar, crashing = _bar(rng, groove, steps, step, crashing)
        for place, piece, velocity in bar:
            time = start + step * (place + swing * (place % 2 == 1)) + rng.normal(0, looseness)
            velocity *= np.exp(rng.normal(0, 0.02 + 10 * looseness))
            strokes.append(Stroke(time, piece, float(np.clip(velocity, 0.15, 1))))
        start += 4 * steps * step
    if rng.random() < 0.12:  # some pieces are never played
        pieces = sorted({stroke.piece for stroke in strokes})
        kept = rng.choice(pieces, rng.integers(1, 4))
        strokes = [stroke for stroke in strokes if stroke.piece in kept]
    return sorted(stroke for stroke in strokes if stroke.time < seconds - 0.05)


def _groove(rng: Generator, steps: int, step: float, brushed: bool) -> Bar:
    places = np.arange(4 * steps)
    on_beat = places % steps == 0
    keeper = rng.choice(list(_TIMEKEEPERS), p=list(_TIMEKEEPERS.values()))
    if brushed and rng.random() < 0.7:
        keeper = "snare"
    pulse = rng.choice(_PULSES[steps])
    if "xxx" in pulse and (step < 0.1 or keeper in ("crash", "hat_open")):
        pulse = _PULSES[steps][0]

    snare = rng.choice(["snare", "stick", "clap"], p=[0.88, 0.06, 0.06])
    backbeats: list[list[float]] = [
        [1, 3],
        [1, 3],
        [1, 3],
        [1, 3],
        [2],
        [0, 1, 2, 3],
        [1, 2.5],
        [1.5, 3],
    ]
    accents = {int(beat * steps) for beat in backbeats[rng.integers(len(backbeats))]}
    bar: Bar = [(place, snare, 0.92) for place in sorted(accents)]
    ghosts = (rng.random(len(places)) < rng.choice([0, 0, 0.12, 0.3, 0.6])) & ~on_beat
    softness = rng.uniform(0.25, 0.6)
    bar += [(p, "snare", softness * rng.uniform(0.8, 1.25)) for p in places[ghosts]]

    busy = rng.uniform(0, 0.45)
    chance = np.where(on_beat, 0.6, np.where(places % steps == 2, busy, busy / 2))
    chance[list(accents)] = 0.03
    chance[0] = 0.95
    kicks = on_beat if rng.random() < 0.2 else rng.random(len(places)) < chance
    bar += [(place, "kick", rng.uniform(0.75, 1)) for place in places[kicks]]

    weak, opened = rng.uniform(0.55, 1), rng.choice([0, 0, 0.1, 0.3])
    two_handed = rng.random() < (0.5 if "xxxx" in pulse else 0.06)
    for place in places[[pulse[place % len(pulse)] == "x" for place in places]]:
        if keeper == "hat_closed" and not on_beat[place] and rng.random() < opened:
            bar.append((place, "hat_open", 0.8))
        elif keeper == "snare":  # a train beat
            bar.append((place, keeper, softness * rng.uniform(0.9, 1.4)))
        elif keeper != "none" and not (two_handed and place in accents):
            bar.append((place, keeper, 0.85 if on_beat[place] else 0.85 * weak))
    if not keeper.startswith("hat") and rng.random() < (0.7 if brushed else 0.4):
        pedal = places[steps :: 2 * steps] if rng.random() < 0.6 else places[:: (steps + 2) // 3]
        bar += [(place, "hat_pedal", 0.75) for place in pedal if steps == 4 or on_beat[place]]
    for extra in ("percussion", *_TOMS):
        if rng.random() < 0.07:
            played = places[rng.random(len(places)) < rng.uniform(0.1, 0.35)]
            bar += [(place, extra, rng.uniform(0.5, 0.9)) for place in played]
    return list({(place, piece): (place, piece, v) for place, piece, v in bar[::-1]}.values())


def _bar(rng: Generator, groove: Bar, steps: int, step: float, crashing: bool) -> tuple[Bar, bool]:
    """The groove as played once, and whether the next bar begins with a crash."""
    bar = [stroke for stroke in groove if rng.random() > 0.03]
    if rng.random() < 0.3:  # what a player adds in passing
        for place in rng.choice(4 * steps, rng.integers(1, 4), replace=False):
            piece = rng.choice(["snare", "snare", "snare", "kick", "kick", "hat_open", *_TOMS])
            if not any(stroke[:2] == (place, piece) for stroke in bar):
                bar.append((place, piece, rng.uniform(0.3, 0.9)))
    if crashing:
        bar = [stroke for stroke in bar if stroke[0] or stroke[1] in ("kick", "snare")]
        bar.append((0, "crash", rng.uniform(0.7, 1)))
    if rng.random() > 0.2:
        return bar, rng.random() < 0.08
    begin = steps * rng.choice([0, 2, 2, 3, 3])
    bar = [s for s in bar if s[0] < begin or (s[1] == "kick" and rng.random() < 0.4)]
    drum, density = "snare", rng.choice([0, 0.6, 0.9, 1, 1])
    pace = 0.5 if step > 0.12 and rng.random() < 0.3 else 1  # a roll
    for place in np.arange(begin, 4 * steps, pace):
        if rng.random() < 0.3 * pace:
            drum = rng.choice(["snare", "snare", *_TOMS])
        if rng.random() < density:
            bar.append((place, drum, rng.uniform(0.45, 1)))
    return bar, rng.random() < 0.6
