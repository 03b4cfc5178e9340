"""The most likely way through a score, by Viterbi's algorithm in memory that is not quadratic.

A hidden Markov model has a state for each of the score's chords, and one for anything else, such
as applause. Leaving the score and coming back anywhere costs a few seconds' worth of agreement,
so excerpts, repeats that are left out and fresh starts are all followed. It assumes no tempo.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats, Ints

# Rewards, on the scale of one step that sounds exactly like its chord.
_CHANCE = 0.25  # the likeness at which a chord is no better than anything else
_STRIKE = 1.5  # for reaching a chord just as its notes are heard to begin
_ADVANCE = 0.6  # the cost of reaching one at all
_SKIP = 0.3  # the further cost of passing two in a step
_JUMP = 9.0  # the cost of entering or leaving in the middle of the score
_ENTER = 3.0  # and at its ends

_BLOCK = 256  # steps whose totals are held at once


class Features(NamedTuple):
    """(steps or chords, features) each. The product of two rows is their likeness, up to 1."""

    held: Floats
    struck: Floats


@dataclass(frozen=True, eq=False)
class Follower:
    """A row of totals has one for each chord, and a last one for anything else."""

    played: Features
    audibility: Floats  # (steps,) from 0 in silence, which suits every state alike, to 1
    written: Features

    def best_total(self) -> float:
        steps = range(len(self.played.held))
        return float(self._leaving(self._after(self._start(), steps)).max())

    def best_path(self) -> Ints:
        """Each step's state."""
        return np.array(self._trace(self._start(), range(len(self.played.held)), None)[1:])

    def _start(self) -> Floats:
        return np.append(np.full(len(self.written.held), -np.inf), 0).astype(np.float32)

    def _leaving(self, totals: Floats) -> Floats:
        """The totals, less the cost of going from each state to anything else."""
        leaving = totals - np.float32(_JUMP)
        leaving[-2:] = totals[-2:] - (_ENTER, 0)
        return leaving

    def _rewards(self, steps: range) -> tuple[Floats, Floats]:
        """For being at each chord, and for reaching it; (steps, chords) each."""
        held, struck = (each[steps.start : steps.stop] for each in self.played)
        holding = held @ self.written.held.T
        holding -= _CHANCE * self.audibility[steps.start : steps.stop, None]
        reaching = (_STRIKE * struck) @ self.written.struck.T
        reaching -= _ADVANCE
        return holding, reaching

    def _rows(self, totals: Floats, steps: range) -> Iterator[Floats]:
        """The totals after each step, from those before the first."""
        for begin in range(0, len(steps), _BLOCK):
            for holding, reaching in zip(*self._rewards(steps[begin:][:_BLOCK]), strict=True):
                before, totals = totals, np.empty_like(totals)
                arriving = totals[:-1]
                arriving[0] = before[-1] - _ENTER
                np.maximum(before[:-2], before[-1] - _JUMP, out=arriving[1:])
                skipping = before[:-3] + reaching[1:-1]
                skipping -= _SKIP
                np.maximum(arriving[2:], skipping, out=arriving[2:])
                arriving += reaching
                np.maximum(arriving, before[:-1], out=arriving)
                arriving += holding
                totals[-1] = max(before[-1], before[-2] - _ENTER, before.max() - _JUMP)
                yield totals

    def _after(self, totals: Floats, steps: range) -> Floats:
        for totals in self._rows(totals, steps):  # noqa: B007, B020  (the last is kept)
            pass
        return totals

    def _trace(self, totals: Floats, steps: range, last: int | None) -> list[int]:
        """The states before the first step and after each, on the best way to the state `last`.

        Only a block's totals are ever held. Those of a longer stretch are noted at a block's worth
        of places, and computed again from there, the last piece first.
        """
        if len(steps) <= _BLOCK:
            rows = [totals, *self._rows(totals, steps)]
            reaching = self._rewards(steps)[1]
            path = [int(self._leaving(rows[-1]).argmax()) if last is None else last]
            for index in reversed(range(len(steps))):
                path.append(self._came_from(path[-1], rows[index], reaching[index]))
            return path[::-1]
        length = max(_BLOCK, -(-len(steps) // _BLOCK))
        pieces = [steps[begin:][:length] for begin in range(0, len(steps), length)]
        noted = [totals]
        for piece in pieces[:-1]:
            noted.append(self._after(noted[-1], piece))
        path = []
        for piece in reversed(pieces):
            path[:1] = self._trace(noted.pop(), piece, path[0] if path else last)
        return path

    def _came_from(self, state: int, before: Floats, reaching: Floats) -> int:
        outside = len(reaching)
        if state == outside:
            return int(self._leaving(before).argmax())
        ways = {state: before[state] - reaching[state]}
        ways[outside] = before[outside] - (_JUMP if state else _ENTER)
        if state >= 1:
            ways[state - 1] = before[state - 1]
        if state >= 2:
            ways[state - 2] = before[state - 2] + reaching[state - 1] - _SKIP
        return max(ways, key=lambda origin: ways[origin])
