"""A file as people save it gives the same result as a clean one, or names the key or line."""

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.settings import ConfigError, load
from gateway.settings.file import MAX_FILE_BYTES

CLEAN = """\
# Bücherei, Tür 1
[mqtt]
url = "mqtt://127.0.0.1:1883"

[log]
level = "debug"

[readers.gate]
model = "feig-lr1002"  # außen
mode = "buffered"
port = "tcp://127.0.0.1:10001"
baud = 9600
parity = "none"
timeout_s = 0.5
pc_word = true
"""
SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 from Notepad": codecs.BOM_UTF16_LE + CLEAN.replace("\n", "\r\n").encode("utf-16-le"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252 in comments": CLEAN.encode("cp1252"),
    "cp850 in comments": CLEAN.encode("cp850"),
    "shift-jis in a comment": "# 入口の表示\n".encode("shift-jis") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "crlf converted twice": CLEAN.replace("\n", "\r\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "indented, with no last newline": CLEAN.replace("\n", " \n\t").rstrip(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_is_the_same_however_it_was_saved(settings, form):
    assert settings(SAVED[form]) == settings(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("feig-lr1002", "FEIG-LR1002"),
        ("feig-lr1002", " Feig LR1002 "),
        ("buffered", "Buffered\u00a0"),
        ("none", "None"),
        ("debug", "DEBUG"),
        ("tcp://", ""),
        ("tcp://", " TCP://"),
        ("mqtt://", ""),
        (":10001", ": 10001/"),
        ("9600", '"9600"'),
        ("9600", '" 9600 "'),
        ("0.5", '"0.5"'),
        ("true", '"True"'),
    ],
)
def test_a_value_is_the_same_however_it_was_typed(settings, clean, typed):
    assert clean in CLEAN
    assert settings(CLEAN.replace(clean, typed)) == settings(CLEAN)


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ('poll_ms = "1.000"', "readers.gate.poll_ms: must be a whole number, with no point"),
        ("poll_ms = 1.000", "readers.gate.poll_ms: must be a whole number, with no point"),
        ('health_interval_s = "0,5"', "readers.gate.health_interval_s: must be a number such as"),
        ("address = 03", "line 16: there is more after the value"),
        ("source = reader", "line 16: a value is text in quotes"),
        ("source = \u201c127.0.0.1\u201d", "line 16: it has typographic quotes"),
        ("address\u00a0= 3", "line 16: column 8 has a no-break space"),
        ("address: 3", "line 16: expected key = value"),
        ("; a comment", "line 16: expected key = value, a [table] or a # comment"),
        ("baud = 9600", "line 16: this key is already set"),
        ("[readers.gate]", "line 16: this table is already there"),
        ("[readers.dock door]", "line 16: a table starts with"),
        (r'source = "C:\Users"', "line 16: text with a backslash"),
        ('source = "open', "line 16: a quote or bracket is not closed"),
        ("source = 'open\naddress = 1", "line 16: a quote or bracket is not closed"),
        ("source = [1,", "line 16: a quote or bracket is not closed"),
    ],
)
def test_what_cannot_be_understood_is_named_by_key_or_line(mistake, line, start):
    assert mistake(CLEAN + line).startswith(start)


@pytest.mark.parametrize("line", ['password = "tür"', 'username = "tür"', '"tür" = 1'])
def test_a_code_page_is_not_guessed_outside_comments(mistake, line):
    found = mistake(f"[mqtt]\n{line}".encode("cp1252"))
    assert found.startswith("mqtt.")
    assert found.endswith("save the file as UTF-8")


@pytest.mark.parametrize("line", ['antenna_names = { 1 = "Tür" }', 'decode = ["bücher"]'])
def test_a_code_page_is_named_inside_a_list_or_table(mistake, line):
    assert mistake((CLEAN + line).encode("cp1252", "replace")).endswith("save the file as UTF-8")


def test_bad_lines_are_listed_together_up_to_ten(mistakes):
    found = mistakes("".join(f"key{n} = bare\n\n" for n in range(20)))
    assert [line.partition(":")[0] for line in found] == [f"line {n}" for n in range(1, 20, 2)]


def test_a_file_cut_short_inside_a_character_is_refused(mistake):
    assert "cut short" in mistake(CLEAN.encode("utf-16")[:-1])


def test_a_megabyte_is_the_limit(settings, mistake):
    assert settings("#" * MAX_FILE_BYTES) == settings("")
    assert "limit of 1 MB" in mistake("#" * (MAX_FILE_BYTES + 1))


@given(at=st.integers(0, len(CLEAN)), cut=st.integers(0, 20), noise=st.binary(max_size=8))
def test_a_damaged_file_loads_or_gives_printable_mistakes(save, at, cut, noise):
    data = CLEAN.encode()
    try:
        load(save(data[:at] + noise + data[at + cut :]))
    except ConfigError as error:
        lines = error.mistakes
    else:
        return
    assert lines
    assert all(line.isprintable() for line in lines)
