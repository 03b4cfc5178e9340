"""Corrections to the picker's probabilities, from how the drums of one passage compare.

The picker judges by the kits that it was trained on. These rules cover what those lack.
Probabilities are (candidates, pieces), and are changed in place.
"""

import numpy as np

from nmfsep.commands.kit.hit_features import attack_activations, frames_around
from nmfsep.commands.kit.pieces import (
    CENTRES,
    CLOSED_HAT,
    FAMILIES,
    HATS,
    KICK,
    LEAD,
    SNARE,
    TOM,
)
from nmfsep.networks.shipped import load_arrays
from nmfsep.typing import Bools, Floats, Ints

_BEFORE, _ATTACK, _RING = np.arange(-5, -2), np.arange(5), np.arange(1, 7)  # frames from a hit

_HIGH_KICK = 80  # hertz, above which the picker mistakes a kick for a tom
_KICK_HINT = 0.15  # the probability that is enough for a hit at the kick's pitch
_HIGHEST_TOM = 330  # hertz
_SOFTEST = 0.04  # of the loudest amplitude: the pitch of a softer hit is not to be trusted
_STRONG = 0.3  # of the greatest attack: a hit for certain, whatever the picker says
_SAME_SOUND = 0.97  # correlation
_DOUBT = 0.03  # added to shares and probabilities, so that neither can rule a piece out alone
# The shares of an attack that show a drum under another. One alone leaves the others nearly none.
_UNDER = {KICK: 0.025, SNARE: 0.045, CLOSED_HAT: 0.015}
# What a snare hit in a song loses from its log-odds: more drops ghost notes with the leaks.
_SOFTNESS_COST, _DIFFERENCE_COST = 0.1, 30  # for each decibel; for each unit of correlation
_LOUD_RANGE, _SAME_SNARE = 4, 0.97  # the decibels and the correlation within which it loses nothing


def correct_hits(V: Floats, frames: Ints, probabilities: Floats, from_song: bool) -> None:
    """V is (frames, bands), and `frames` are the candidates'."""
    rings = _risen(V, frames, _RING)  # a drum keeps its pitch from hit to hit
    _find_high_kicks(rings[:, CENTRES < 270], probabilities)
    if from_song:  # the other rules would take the bass for drums
        _drop_leaks(V, frames, probabilities)
    else:
        _tell_toms_from_snares(rings, probabilities)
        _ask_templates(V, frames, probabilities)


def pitches(V: Floats, frames: Ints) -> Floats:
    """In hertz, the band in which each tom rings most."""
    bands = (CENTRES > 60) & (CENTRES < _HIGHEST_TOM)
    return CENTRES[bands][_risen(V, frames, _RING)[:, bands].argmax(axis=1)]


def _ask_templates(V: Floats, frames: Ints, probabilities: Floats) -> None:
    """The picker compares hits with each other. Where it cannot, the built-in templates decide:
    if all hits are one sound, or if the kick is never heard without the snare."""
    attacks = _risen(V, frames, _ATTACK)
    sizes, ringing = attacks.sum(axis=1), frames_around(V, frames, _BEFORE).mean(axis=1).sum(axis=1)
    strong = (sizes > _STRONG * sizes.max()) & (sizes > 1.5 * ringing)
    found = strong | (probabilities.max(axis=1) > 0.9)
    snares = probabilities[:, SNARE] > 0.5
    if not strong.any():
        return
    shapes = np.sqrt(attacks[found])
    alike = _correlations(shapes, shapes.mean(axis=0)).min() > _SAME_SOUND
    if alike and np.ptp(probabilities[found], axis=0).max() < 0.9:
        shares = _template_shares(V, frames[found])
        pieces = _pieces_of_one_sound(shares, probabilities[found].mean(axis=0))
        if found.sum() == 1:  # the other candidates are flickers in its tail
            probabilities[:] = 0
        probabilities[found] = np.isin(np.arange(len(shares)), pieces)
    elif snares.any() and not (probabilities[~snares, KICK] > 0.5).any():
        loud = snares & strong
        if loud.any() and _template_shares(V, frames[loud])[KICK] > _UNDER[KICK]:
            low = attacks[:, CENTRES < _HIGH_KICK].sum(axis=1)
            probabilities[loud & (low > low[loud].max() / 2), KICK] = 1


def _drop_leaks(V: Floats, frames: Ints, probabilities: Floats) -> None:
    """In drums taken from a song, a faint sound unlike the loud snare hits is likely a note."""
    probability = probabilities[:, SNARE].clip(1e-4, 1 - 1e-4)
    bands = (CENTRES > 150) & (CENTRES < 8000) & V.any(axis=0)
    if not (probability > 0.5).any() or not bands.any():
        return
    spectra = np.sqrt(_risen(V, frames, _ATTACK)[:, bands])
    levels = 40 * np.log10(spectra.mean(axis=1) + 1e-9)
    softness = np.quantile(levels[probability > 0.5], 0.9) - _LOUD_RANGE - levels
    typical = np.median(spectra[(probability > 0.5) & (softness < 0)], axis=0) + 1e-9
    difference = _SAME_SNARE - _correlations(spectra / typical, np.ones_like(typical))
    cost = _SOFTNESS_COST * softness.clip(0) + _DIFFERENCE_COST * difference.clip(0)
    probabilities[np.log(probability / (1 - probability)) < cost, SNARE] = 0


def _risen(V: Floats, frames: Ints, offsets: Ints) -> Floats:
    """(candidates, bands): the magnitudes that each adds to what was ringing before."""
    after, before = (
        np.square(frames_around(V, frames, o)).mean(axis=1) for o in (offsets, _BEFORE)
    )
    return np.sqrt(np.maximum(after - before, 0))


def _correlations(rows: Floats, other: Floats) -> Floats:
    return rows @ other / (np.linalg.norm(rows, axis=1) * np.linalg.norm(other) + 1e-20)


def _loud_enough(amplitudes: Floats) -> Bools:
    return amplitudes > _SOFTEST * amplitudes.max()


def _find_high_kicks(rings: Floats, probabilities: Floats) -> None:
    kick, tom = probabilities[:, KICK], probabilities[:, TOM]
    band = (kick @ rings).argmax()
    same = (rings.argmax(axis=1) == band) & _loud_enough(rings[:, band]) & (kick + tom > _KICK_HINT)
    in_doubt = same.any() and kick[same].mean() > _KICK_HINT and np.mean(kick[same] > 0.9) < 0.35
    is_groove = (probabilities[:, [SNARE, *HATS]] > 0.5).sum() > 2  # and not a solo on the toms
    if CENTRES[band] > _HIGH_KICK and in_doubt and is_groove:
        kick[same], tom[same] = 1, 0


def _tell_toms_from_snares(rings: Floats, probabilities: Floats) -> None:
    kick, snare, tom = (probabilities[:, piece] for piece in (KICK, SNARE, TOM))
    rings = rings * ((CENTRES > _HIGH_KICK) & (CENTRES < 700))
    pitch = CENTRES[rings.argmax(axis=1)]
    too_high = (tom > 0.5) & (pitch > _HIGHEST_TOM)  # a snare with its wires off
    snare[too_high], tom[too_high] = 1, 0

    sure = (snare > 0.9) & (kick < 0.5)
    if sure.sum() > 2 and (tom > 0.5).any():
        body = rings[sure].sum(axis=0) * ((CENTRES > 140) & (CENTRES < _HIGHEST_TOM))
        too_low = pitch < 0.76 * CENTRES[body.argmax()]  # five semitones under the snare
        too_low &= (snare > 0.5) & (kick < 0.5) & _loud_enough(rings.max(axis=1))
        snare[too_low], tom[too_low] = 0, 1


def _template_shares(V: Floats, frames: Ints) -> Floats:
    """(pieces,): how the built-in templates divide these attacks."""
    activations = attack_activations(V / V.max(), load_arrays("kit_templates")["templates"])
    sums = frames_around(activations, frames, np.arange(-1, 2) - LEAD).sum(axis=(0, 1))
    return sums / (sums.sum() + 1e-20)


def _pieces_of_one_sound(shares: Floats, probabilities: Floats) -> list[int]:
    merits = [(shares[f].sum() + _DOUBT) * (probabilities[f].sum() + _DOUBT) for f in FAMILIES]
    family = FAMILIES[np.argmax(merits)]
    piece = family[np.argmax(shares[family] * probabilities[family])]
    if piece in (KICK, SNARE, *HATS) and shares[KICK] > _UNDER[KICK]:
        if piece == SNARE or shares[SNARE] > _UNDER[SNARE]:
            return [KICK, SNARE]
        return [KICK, CLOSED_HAT] if shares[HATS].sum() > _UNDER[CLOSED_HAT] else [KICK]
    return [piece]
