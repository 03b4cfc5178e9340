"""Hands and pedal, from notes that are given."""

import pytest

from nmfsep.commands.transcribe.parts.hands import split_hands
from nmfsep.commands.transcribe.parts.pedal import find_pedal
from nmfsep.records.events import Note

SCALE = [0, 2, 4, 5, 7, 9, 11, 12, 14, 16, 17, 19, 21, 23, 24]


def in_time(pitches, step, held=None):
    return [Note(n * step, (n + (held or 1)) * step, pitch, 80) for n, pitch in enumerate(pitches)]


@pytest.mark.parametrize(
    ("right", "left"),
    [
        (in_time([52 + n for n in SCALE], 0.15), in_time([40 + n for n in SCALE], 0.15)),
        (in_time([84, 88, 91, 83, 84, 86], 0.4), in_time([60, 67, 64, 67] * 3, 0.2)),
        (in_time([55, 57, 59, 57, 55, 53], 0.4), in_time([31, 38, 36], 0.8)),
    ],
    ids=["a scale in octaves", "both above middle C", "both below"],
)
def test_hands_keep_their_lines_on_either_side_of_middle_c(right, left):
    found = split_hands(sorted(right + left))
    assert [list(hand.notes) for hand in found] == [right, left]


def test_an_arpeggio_that_rings_on_was_pedalled_and_its_keys_rose_one_by_one():
    keys = sorted(in_time([36, 43, 48, 52, 48, 43], 0.25) + in_time([72, 74, 76], 0.5))
    struck_again = {(0.25, 43): 1.25, (0.5, 48): 1.0}
    ends = [struck_again.get((key.onset, key.pitch), 1.5) for key in keys]
    pedal, released = find_pedal([k._replace(offset=e) for k, e in zip(keys, ends, strict=True)])
    assert len(pedal) == 1
    assert pedal[0] == pytest.approx((0.1, 1.5), abs=0.1)
    assert list(released.values()) == keys


def test_legato_over_a_held_bass_needs_no_pedal():
    notes = sorted([Note(0, 3, 40, 80), *in_time([67 + n for n in SCALE], 0.2, held=1.2)])
    pedal, released = find_pedal(notes)
    assert (pedal, list(released.values())) == ((), notes)
