"""No file within the limit of its size costs much time or memory, or floods the log."""

import json
import tomllib

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from gateway.cli import parameter_file
from gateway.settings import ConfigError
from gateway.settings.file import read_tables

TOO_DEEP = "keys and brackets may be nested 8 levels deep at most"
NESTED = {
    "key": lambda n: ".".join("a" * n) + " = 1",
    "quoted key": lambda n: " . ".join(['"a#"', "'b\"'", r'"\""'][i % 3] for i in range(n)) + "=1",
    "header": lambda n: f"[{'.'.join('a' * n)}]",
    "header of an array": lambda n: f"[[{'.'.join('a' * n)}]]",
    "key in an inline table": lambda n: f"a = {{ b = 0.5, {'.'.join('a' * n)} = 1 }}",
    "inline tables": lambda n: "a = " + "{ a = " * n + "1" + " }" * n,
    "arrays": lambda n: "a = " + "[" * n + "]" * n,
}


@pytest.mark.parametrize("form", NESTED)
def test_eight_levels_are_the_limit(save, mistake, form):
    assert read_tables(save(NESTED[form](8)))
    for levels in (9, 1000):
        assert mistake("# Deep.\n" + NESTED[form](levels)) == f"line 2: {TOO_DEEP}"


def test_taking_a_bad_line_out_lays_no_deep_key_open(mistakes):
    assert mistakes('[a """\n' + NESTED["key"](9))[-1] == f"line 2: {TOO_DEEP}"


def test_a_parameter_file_and_a_variable_have_the_same_limit(save, mistake, monkeypatch):
    with pytest.raises(ConfigError, match=TOO_DEEP):
        parameter_file.load(save(NESTED["key"](9)), "scemtec", [])
    monkeypatch.setenv("RFID_GATEWAY_HTTP__LISTEN", "[" * 900 + "]" * 900)
    assert (
        mistake("") == f"http.listen (from the environment, RFID_GATEWAY_HTTP__LISTEN): {TOO_DEEP}"
    )


PIECES = st.sampled_from(["." * 9, "[" * 9, "{" * 9, *"\"'\\#\n a", '"""', "'''", '\\"'])
TEXTS = st.lists(PIECES, max_size=6).map("".join)


@given(text=TEXTS, quote=st.sampled_from(['"', "'", '"""', "'''", None]), comment=TEXTS)
def test_texts_and_comments_neither_count_nor_hide_anything(save, mistake, text, quote, comment):
    value = f"{quote}{text}{quote}" if quote else json.dumps(text)
    line = f"x = {value} # {comment.replace(chr(10), '')}\n"
    try:
        tables = tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        reject()
    assert read_tables(save(line)) == tables
    assert mistake(line + NESTED["key"](9)).endswith(TOO_DEEP)


def test_many_keys_of_middling_depth_are_refused(mistake):
    text = "".join(f"k{n}.a.a.a.a.a.a.a=1\n" for n in range(15_000))
    assert mistake(text) == "line 14286: there are more than 100,000 tables and lists"


@pytest.mark.parametrize("value", ["9" * 5000, "0x" + "f" * 5000], ids=["decimal", "hex"])
def test_a_number_of_thousands_of_digits_is_named(mistake, value):
    assert mistake(f"gateway.id = {value}") == "line 1: a key or number has over 1,024 characters"


@pytest.mark.parametrize("port", ["/a" * 600, "a." * 600 + "a:1", '"' * 1200], ids=range(3))
def test_a_long_text_is_refused_whatever_its_key(mistake, reader, port):
    found = mistake(reader(port=f"'{port}'"))
    assert found == "readers.gate.port: must be at most 1,024 characters"


def test_a_long_list_is_one_mistake(mistake, reader):
    assert (
        mistake(reader(decode=[1] * 1001)) == "readers.gate.decode: may have 1,000 entries at most"
    )


def test_a_file_of_carriage_returns_is_empty(settings):
    assert settings("\r" * 200_000) == settings("")


def test_of_90000_unknown_keys_the_first_are_named_and_the_rest_counted(mistakes):
    found = mistakes("".join(f"k{n}=1\n" for n in range(90_000)))
    assert [line.partition(":")[0] for line in found[:-1]] == [f"k{n}" for n in range(20)]
    assert found[-1] == "and 89,980 more mistakes"


@pytest.mark.parametrize(
    ("head", "each", "tail"),
    [
        ("", "[t{}]\n", ""),
        ("[mqtt]\n", "k{} = 1\n", ""),
        ("", "k{} = 1\n", ""),
        ("commands = [", '"c{}",', "]"),
        ("[readers.gate.antenna_names]\n", "a{} = 'door'\n", ""),
    ],
    ids=["tables", "keys of a table", "keys of a reader", "commands", "antennas"],
)
def test_mistakes_of_any_kind_are_counted(mistakes, reader, head, each, tail):
    found = mistakes(reader() + head + "".join(map(each.format, range(500))) + tail)
    assert found[20:] == ["and 480 more mistakes"]


@pytest.mark.parametrize("form", ["MQTT__K{}", "T{}__KEY", "READERS__R{}__BAUD"])
def test_mistakes_in_the_environment_are_counted(mistakes, monkeypatch, form):
    for number in range(21):
        monkeypatch.setenv("RFID_GATEWAY_" + form.format(number), "1")
    assert mistakes("")[20:] == ["and 1 more mistake"]
