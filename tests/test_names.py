import random
import unicodedata

import pytest

from nmfsep.names import safe_names


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ('a?:*"<>|/\\\n', "a__________"),
        ("Vln. ", "Vln"),
        ("con", "con_"),
        ("NUL.tar", "NUL_.tar"),
        ("COM1 .x", "COM1_ .x"),
        ("console", "console"),
        (".hidden", "_hidden"),
        ("..", "_"),
        (" ", "unnamed"),
        ("caf\udce9", "caf_"),
        ("鼓" * 100, "鼓" * 66),
        ("Flûte 1 (solo) & 鼓", "Flûte 1 (solo) & 鼓"),
    ],
)
def test_one_name(name, safe):
    assert safe_names([name]) == [safe]


def test_lookalikes_are_numbered_and_a_valid_name_is_never_displaced():
    assert safe_names(["a", "A", "a_2", "rest"], taken=["Rest"]) == ["a", "A_3", "a_2", "rest_2"]
    assert safe_names(["b?", "b*", "b_"]) == ["b__2", "b__3", "b_"]
    assert safe_names(["\u00e9", "e\u0301"]) == ["\u00e9", "e\u0301_2"]


def test_any_names_end_distinct_and_stay_as_they_are_the_second_time():
    rng = random.Random(0)
    pieces = ["a", "A", "é", "e\u0301", "ß", "SS", ".", " ", "?", "_", "2", "con", "x" * 199]
    for _ in range(200):
        names = ["".join(rng.choices(pieces, k=rng.randrange(4))) for _ in range(12)]
        safe = safe_names(names)
        assert len({unicodedata.normalize("NFC", name).upper() for name in safe}) == len(names)
        assert all(len(f"{name}.kept-1.flac".encode()) <= 255 for name in safe)
        assert safe_names(safe) == safe
