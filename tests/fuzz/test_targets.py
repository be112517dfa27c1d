"""Keeps the fuzz targets in step with the parsers, without the fuzzer."""

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_holds_for_its_seeds_cut_anywhere(name):
    assert SEEDS[name]
    for seed in SEEDS[name]:
        for size in range(len(seed) + 1):
            TARGETS[name](seed[:size])
