from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.registry import MODELS
from gateway.cli import parameter_file

MEMORIES = {name: model.parameters for name, model in MODELS.items() if model.parameters}
every_model = pytest.mark.parametrize("model", MEMORIES)


@every_model
def test_no_two_parameters_share_a_name_or_a_bit(model):
    parameters = MEMORIES[model].parameters
    assert len({each.name for each in parameters}) == len(parameters)
    bits = Counter(
        (each.block, each.byte + (each.bit + each.bits - 1) // 8 - bit // 8, bit % 8)
        for each in parameters
        for bit in range(each.bit, each.bit + each.bits)
    )
    assert [place for place, count in bits.items() if count > 1] == []


@every_model
@settings(max_examples=15)
@given(noise=st.randoms(use_true_random=True))
def test_any_bits_survive_the_way_through_a_file(model, tmp_path, noise):
    parameters = MEMORIES[model].parameters
    values = {each.name: each.decode(noise.getrandbits(each.bits)) for each in parameters}
    path = tmp_path / "dump.toml"
    path.write_text(parameter_file.render(model, parameters, values))
    loaded = parameter_file.load(path, model, parameters)
    assert {p.name: p.decode(p.encode(loaded[p.name])) for p in parameters} == values


@settings(max_examples=60)
@given(st.text() | st.integers() | st.floats() | st.booleans())
def test_any_value_is_taken_or_refused_in_words(value):
    for parameter in MEMORIES["feig-lr1002"].parameters:
        try:
            assert 0 <= parameter.encode(value) < 2**parameter.bits
        except ValueError as error:
            assert str(error).startswith("must be")  # noqa: PT017
