from hypothesis import given
from hypothesis import strategies as st

from adapters.feig import probe as feig
from adapters.interface.probe.search import attempts
from adapters.links.addresses import LineSettings, SerialPath
from adapters.registry import all_probers
from adapters.scemtec import probe as scemtec
from adapters.scemtec.protocol.escape import may_escape, received

ATTEMPTS = attempts(SerialPath("/dev/ttyUSB0"), all_probers())


@given(st.binary(max_size=20))
def test_at_the_same_rate_bytes_arrive_as_sent(data):
    assert bytes(received(data, LineSettings(9600, "none"), 9600)) == data


def test_a_receiver_at_twice_the_rate_sees_each_bit_twice():
    # Start bit and 0xFD on the line: 0 1 0 1 1 ..., so 0 0 1 1 0 0 1 1 1 1 at twice the rate.
    assert list(received(b"\xfd", LineSettings(9600, "none"), 19_200)) == [0b11100110]


def test_bytes_without_an_esc_can_become_one_at_another_rate():
    line = LineSettings(38_400, "even")
    risky = [each for each in feig.greetings(255, advanced=False) if may_escape(each, line)]
    assert any(not may_escape(each, None) for each in risky)


def test_every_line_setting_has_a_harmless_greeting():
    for attempt in ATTEMPTS:
        choices = [scemtec.GREETINGS]
        if attempt.make == "FEIG":
            choices = [feig.greetings(255, advanced) for advanced in (False, True)]
        for greetings in choices:
            assert not all(may_escape(each, attempt.settings) for each in greetings), attempt


def test_factory_settings_come_first_and_every_parity_is_tried():
    assert [str(each) for each in ATTEMPTS[:2]] == [
        "Scemtec at 9600 baud, parity none",
        "FEIG at 38400 baud, parity even",
    ]
    tried = {each.settings for each in ATTEMPTS if each.make == "FEIG"}
    assert {LineSettings(115_200, parity) for parity in ("none", "even", "odd")} <= tried
