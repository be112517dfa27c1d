import pytest


@pytest.mark.parametrize(
    ("typed", "meant"), [('"9e"', "9E"), ('" 0x9E"', "9E"), ("0x9E", "9E"), ("0", "00")]
)
def test_an_afi_is_taken_as_people_type_it(settings, reader, typed, meant):
    assert settings(reader(afi_armed=typed)).readers["gate"].afi_armed == meant


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("90", "in quotes"), ("256", "one byte"), ("true", "one byte"), ('"C2"', "must differ")],
)
def test_an_afi_that_is_in_doubt_is_refused(mistake, reader, typed, cause):
    assert cause in str(mistake(reader(afi_armed=typed)))
