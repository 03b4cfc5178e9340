from tests.fuzz import attempt


def test_damaged_files_are_read_or_refused_with_our_error():
    accepted = [attempt(seed) for seed in range(400)]
    assert 40 < sum(accepted) < 360  # the damage is neither harmless nor always fatal
