import tomllib
from contextlib import ExitStack

import pytest
from click.testing import CliRunner

from adapters.scemtec.parameters.memory import ScemtecMemory
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso15693
from adapters.simulators.wire import Background, PtyWire, TcpWire
from gateway.cli import main
from tests.support.ports import free_port

WRITES = {"1011", "102B", "1C31", "E002", "1000", "ESC"}


@pytest.fixture
def plug(tmp_path):
    """Returns what runs `reader ...` on the simulated reader, which is called `r`."""
    with ExitStack() as stack:

        def plug(reader, mode=None, keys="", *, serial=False):
            wire = PtyWire(reader, path=tmp_path / "tty") if serial else TcpWire(reader)
            stack.enter_context(Background(wire))
            config = tmp_path / "gateway.toml"
            config.write_text(
                f'gateway.state_dir = "{tmp_path}"\nhttp.listen = "127.0.0.1:{free_port()}"\n'
                f'[readers.r]\nmodel = "scemtec"\nmode = "{mode or reader.mode}"\n'
                f'port = "{wire.url}"\n{keys}'
            )

            def run(*words, status=0):
                result = CliRunner().invoke(main, ["reader", *words, "--config", str(config)])
                assert result.exit_code == status, result.output
                return result

            return run

        yield plug


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "r.toml").write_text(text)
        return str(tmp_path / "r.toml")

    return saved


def test_every_setting_of_the_manual_has_one_name():
    parameters = ScemtecMemory.parameters
    blocks = [block for each in parameters for block in each.blocks]
    assert len({each.name for each in parameters}) == len(parameters)
    assert len(set(blocks)) == len(blocks)
    for group, last, left_out in (
        ("system", 0x55, "05 07 08 1C 1E 1F 20 21 27 28 32 34 35 36 37"),
        ("interface", 0x52, "0C 20"),
        ("iso15693", 0x26, "0D 13"),
    ):
        keys = [f"{key:02X}" for key in range(1, last + 1)]
        assert [key for key in keys if f"{group} {key}" not in blocks] == left_out.split()


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({}, ""),
        ({"old": True}, ""),
        ({"mode": "scan"}, ""),
        ({"mode": "scan", "smartread": True}, 'output = "smartread"'),
        ({"system": {0x41: 9}}, ""),  # A region that the manual does not have.
    ],
)
def test_dump_then_apply_writes_nothing(plug, saved, options, keys):
    run = plug(reader := ScemtecReader(**options), keys=keys)
    dump = run("params", "dump", "r").stdout
    assert "nothing to change" in run("params", "apply", "r", saved(dump), "--yes").stdout
    assert tomllib.loads(dump)["system"]["byte_timeout_ms"] == 500
    assert not WRITES & set(reader.counts)


def test_the_factory_values_all_have_a_meaning(plug):
    dump = plug(ScemtecReader())("params", "dump", "r").stdout
    values = tomllib.loads(dump)
    assert '"raw 0x' not in dump
    assert values["system"]["yellow_led"] == "tag-or-eas"
    assert values["interface"]["client_port"] == 12101
    assert values["iso15693"]["default_block_bytes"] == 4


def test_apply_stores_only_what_differs(plug, saved):
    run = plug(reader := ScemtecReader())
    dump = run("params", "dump", "r").stdout.replace("\nafi = 0", "\nafi = 0xC2")
    run("params", "apply", "r", saved(dump), "--yes")
    assert reader.iso15693.stored[0x05] == 0xC2
    assert {key: n for key, n in reader.counts.items() if key in WRITES} == {"1C31": 1, "E002": 1}


def test_a_new_baud_rate_warns_of_the_link_and_of_the_fifo(plug, saved):
    run = plug(reader := ScemtecReader("buffered"), serial=True)
    reader.present(iso15693(1))
    dump = run("params", "dump", "r").stdout.replace("\nhost_baud = 9600", "\nhost_baud = 115200")
    warnings = run("params", "apply", "r", saved(dump), "--yes").stderr
    assert "may cut the link" in warnings
    assert "18 unread bytes" in warnings
    assert reader.baud == 115_200


@pytest.mark.parametrize("own", [True, False], ids=["the user's id", "a mark"])
def test_storing_a_setting_stores_no_mark_and_leaves_the_id_as_it_was(plug, own):
    run = plug(reader := ScemtecReader(), "buffered")
    reader.ids = ids = 7, 2 if own else 0xA5C12345
    run("setup", "r", "--yes")
    assert (reader.ids, reader.stored_ids) == (ids, ids if own else (7, reader.serial_number))


def test_a_setting_that_cannot_be_stored_is_an_error(plug):
    run = plug(reader := ScemtecReader(), "buffered")
    reader.refuse("E002")
    assert "cannot store interface 36" in run("setup", "r", "--yes", status=1).stderr


@pytest.mark.parametrize(
    ("mode", "keys", "stored"),
    [
        ("buffered", "", {0x36: 3, 0x3A: 0}),
        ("scan", "", {0x16: 4, 0x36: 0}),
        (
            "notification",
            'listen = "127.0.0.1:12345"',
            {0x16: 10, 0x2E: 0x7F00, 0x2F: 1, 0x30: 12345},
        ),
    ],
)
def test_setup_stores_what_the_mode_needs_and_says_what_is_left(plug, mode, keys, stored):
    reader = ScemtecReader(interface={0x36: 1, 0x3A: 1})
    run = plug(reader, mode, keys, serial=True)
    assert "you must still switch" in run("setup", "r", "--yes").stdout
    assert stored.items() <= reader.interface.stored.items()
    assert "nothing to change" in run("setup", "r", "--yes").stdout


def test_setup_refuses_a_mode_that_the_reader_has_no_setting_for(plug):
    run = plug(ScemtecReader(old=True), "buffered")
    assert "needs interface.fifo_mode" in run("setup", "r", "--yes", status=1).stderr
