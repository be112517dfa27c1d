"""Home Assistant is opt-in."""

import pytest

from gateway.settings import ConfigError


def test_an_empty_table_switches_it_on(settings):
    assert settings("").homeassistant is None
    assert settings("[homeassistant]").homeassistant.enabled


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('discovery_prefix = "ha/#"', "discovery_prefix: must not hold the wildcards"),
        ("max_age_s = 3600", "max_age_s: must be at most 60"),
        ('password = "secret"', "username: is missing"),
    ],
)
def test_a_mistake_is_named(settings, line, words):
    with pytest.raises(ConfigError) as caught:
        settings(f"[homeassistant]\n{line}")
    [mistake] = caught.value.mistakes
    assert f"homeassistant.{words}" in mistake
