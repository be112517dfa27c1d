"""The simulated Scemtec reader against the manual and real frames, through real sockets."""

import socket

from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.simulators.scemtec.families import FAMILIES, make_tag
from adapters.simulators.scemtec.frames import Parser
from adapters.simulators.tags import Tag, iso15693
from tests.support.samples import samples
from tests.support.stx_etx import PATIENCE_S, Host, request

ACK, NAK, ESC = b"\x06", b"\x15", b"\x1b"
TAG = iso15693(0x0102030405, b"abcdefgh")
UID = "05040302010104E0"


def test_real_requests_get_the_real_replies(start):
    frames = {(line["from"], line["function"]): line for line in samples("scemtec-frames")}
    inventory, baud = frames["reader", "6C21"], frames["reader", "1003"]["bytes"]
    reader, host = start()
    reader.place(Tag(bytes.fromhex(inventory["tag_ids"][0])))
    host.send(frames["host", "F000"]["bytes"] + frames["host", "6C20"]["bytes"])
    assert [host.reply(), host.reply()] == ["F000", "6C20000001"]
    host.send(frames["host", "6C21"]["bytes"] + request("10039600"))
    assert host.read(len(inventory["bytes"] + baud)) == inventory["bytes"] + baud


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.binary(), st.from_regex(r"[0-9A-F]{4}[ -~]{0,20}", fullmatch=True))
def test_a_request_is_heard_after_any_noise_and_one_idle_byte(noise, text):
    assert list(Parser().feed(noise + b"\0" + request(text)))[-1] == text


def test_mistakes_get_nak_or_their_error(start):
    _, host = start()
    host.send(request("1002")[:-1] + b"x" + request("10"))
    assert host.read(2) == NAK * 2
    replies = [host.ask(text) for text in ("7777", "6C20", "6C20x", "1010FE", "6C220000")]
    assert replies == ["!777703", "!6C2004", "!6C2005", "!101005", "!6C2205"]


def test_the_ack_comes_at_once_and_esc_breaks_a_looped_function(start):
    reader, host = start()
    host.send(request("6CABl"))
    assert host.read(1) == ACK
    host.send(ESC)
    assert host.read(10)[:-1] == b"\x026CAB80n\x03"
    host.send(request("6CABl"))
    assert host.read(1) == ACK
    reader.eas_active = True
    assert host.read(10)[:-1] == b"\x026CAB00y\x03"


def test_a_passing_tag_is_told_once_and_a_resting_one_until_removed(start):
    reader, host = start()
    reader.present(TAG)
    assert [host.ask("6C20s"), host.ask("6C20s")] == ["6C20000001"] * 2
    assert host.ask("6C2200000000") == f"6C220001{UID}"
    assert host.ask(f"4C240001na{UID}") == "4C240y6162636465666768"
    assert host.ask("6C20s") == "6C20000000"
    reader.place(TAG)
    assert [host.ask("6C24s"), host.ask("6C24s")] == [f"6C24000001{UID}"] * 2
    assert host.ask(f"4C12FF01a{UID}") == "4C128n"
    reader.remove(TAG)
    assert [host.ask("6C20c"), host.ask(f"4C2000na{UID}")] == ["6C20000001", "4C201n"]


def test_settings_turn_ids_round_and_add_the_dsfid_until_a_reset(start):
    reader, host = start(iso15693={0x09: 1})
    reader.place(Tag(TAG.id, memory=TAG.memory, dsfid=0x3E))
    assert host.ask(f"4C2000na{TAG.hex}") == "4C200y64636261"
    assert [host.ask("1C311B0001"), host.ask("6C24s")] == ["1C31", f"6C240000013E{TAG.hex}"]
    host.ask("1000")
    assert host.ask("6C24s") == f"6C24000001{TAG.hex}"


def test_further_realtime_replies_wait_for_an_ack_only_with_the_handshake(start):
    reader, host = start(system={0x4B: 2})
    for serial in range(3):
        reader.place(iso15693(serial))
    heads = ["6C23000002", "6C23000001", "6C23000000"]
    assert [text[:10] for text in (host.ask("6C23s"), host.reply(), host.reply())] == heads
    host.ask("10114C0001")
    assert [host.ask("6C23s")[:10], host.ask("1002")] == [heads[0], "1002"]
    host.ask("6C23s")
    host.send(ACK + ESC)
    assert [host.reply()[:10], host.reply()] == [heads[1], "6C23080000"]


def test_every_family_sends_its_id_in_its_own_layout(start):
    reader, host = start(families=list(FAMILIES))
    assert [host.ask("4301S"), host.ask("3300S")] == ["!430110", "330000"]
    assert host.ask("100A") == "100A9EFF0FD5"
    for family in FAMILIES:
        reader.place(make_tag(family, 0xAB))
    assert [host.ask(text) for text in ("680200", "6800", "680206")] == ["6802", "!680010", "6802"]
    short, long, epc = "040000AB", "04000000000000AB", "0400000000000000000000AB"
    layouts = {
        "6A24s": f"000001{long}",
        "6B24s": f"000001{short}",
        "6F1Fs": f"000001{short}",
        "6F17s": f"000001{short}",
        "6F3Fs": f"0000013000{epc}",
        "6F8Fs": f"0000013000{epc}",
        "6F4Fs": "000001040000000000AB000000",
        "4100S01": "04" + "00" * 14 + "AB",
        "4301S": "04000000AB",
        "4500S08": "040000000000ABE6",
        "4D00S": "00000000AB" + "0114" + "00" + "0000" + "01" + "000000",
        **dict.fromkeys(["4400S2021", "4600S02", "4700S"], long),
        **dict.fromkeys(["6200", "6800", "6840", "6880", "4410S0101"], short),
        **dict.fromkeys(["4201S0000", "4800S00"], short),
    }
    assert {text: host.ask(text)[4:] for text in layouts} == layouts
    assert host.ask("6AA4s")[10:-4] == epc
    assert host.ask("6AB4s")[10 + 28 : -4] == "04000000AB"


def test_old_readers_lack_newer_functions(start):
    reader, host = start(old=True, families=["iso15693", "epc-gen2"], legacy_epc=True)
    replies = [host.ask(text) for text in ("1009", "6C23s", "6C21i", "1C301B", "6C20s")]
    assert replies == ["!100902", "!6C2302", "!6C2104", "!1C3005", "6C20000000"]
    reader, host = start(families=["epc-gen2"], legacy_epc=True)
    reader.place(Tag(b"\x12\x34", "epc-gen2"))
    replies = [host.ask(text) for text in ("8F3Cs", "6F3Cs", "6F3E00000000")]
    assert replies == ["!8F3C03", "6F3C000001", "6F3E08001234"]


def test_a_bad_antenna_or_heat_shows_in_the_status_and_blocks_tag_functions(start):
    reader, host = start()
    reader.swr, reader.input_active = 9, True
    replies = [host.ask(text) for text in ("1014", "6C20s", "2004")]
    assert replies == ["101403E802802328", "!6C2013", "200401"]
    reader.swr, reader.temperature_c = 1, 81
    assert [host.ask("200E00"), host.ask("6C20s")] == ["200E016203", "!6C2014"]


def test_a_multiplexer_shows_the_tags_of_one_antenna(start):
    reader, host = start(antennas=4)
    reader.present(TAG, antenna=3)
    replies = [host.ask(text) for text in ("6C20s", "200D0005", "200D0003", "200C", "6C20s")]
    assert replies == ["6C20000000", "!200D05", "200D", "200C11031004", "6C20000001"]


def test_the_fifo_is_peeked_and_read_off_by_bytes_and_refuses_what_does_not_fit(start):
    reader, host = start("buffered", fifo_bytes=40)
    assert [reader.present(TAG) for _ in range(3)] == [True, True, False]
    assert host.ask("107C0014") == f"107C{TAG.hex}\r\nE0"
    assert host.ask("107A0014") == f"107A{TAG.hex}\r\nE0"
    assert host.ask("107AFFFF") == f"107A{TAG.hex[2:]}\r\n"
    assert host.ask("107CFFFF") == "107C"


def test_autoexec_sends_replies_unasked_until_esc(start):
    reader, host = start("scan")
    reader.present(TAG)
    host.until(f"6C210001{UID}")
    host.send(ESC + request("1002"))
    host.until("1002")
    assert not reader.standalone.running
    reader.present(TAG)
    assert host.ask("1074") == "1074"
    host.until(f"6C210001{UID}")


def test_smartread_sends_the_users_line_until_esc(start):
    reader, host = start("scan", smartread=True, line="{antenna};{reversed_id}\n")
    reader.present(TAG, antenna=2)
    assert host.read(19) == f"2;{UID}\n".encode()
    host.send(ESC)
    host.ask("1002")
    assert not reader.present(TAG)


def test_a_client_dials_again_after_a_cut_and_answers_there(start, cleanup):
    listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(PATIENCE_S)
    reader, _ = start("notification", destination=listener.getsockname())
    for _ in range(2):
        host = Host(cleanup.enter_context(listener.accept()[0]))
        reader.present(TAG)
        host.until(f"6C210001{UID}")
        host.send(request("1002"))
        host.until("1002")
        reader.cut()


def test_a_client_that_does_not_keep_its_connection_up_hangs_up_after_its_line(start, cleanup):
    listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(PATIENCE_S)
    options = {"smartread": True, "interface": {0x2D: 0}, "destination": listener.getsockname()}
    reader, _ = start("notification", **options)
    reader.present(TAG)
    assert Host(cleanup.enter_context(listener.accept()[0])).read(99) == f"{TAG.hex}\r\n".encode()
