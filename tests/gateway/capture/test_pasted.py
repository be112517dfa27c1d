"""Hex as people paste it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.capture import explanation
from gateway.capture.file import InputError

FRAME = bytes.fromhex("020009FFB001001843")
STX_REPLY = b"\x06\x026C210000\x03q"
LONG = bytes(range(0x30, 0x44))


def chunks_of(text):
    return explanation.read(text if isinstance(text, bytes) else text.encode()).chunks


def bytes_of(text):
    return b"".join(each.data for each in chunks_of(text))


@pytest.mark.parametrize(
    "text",
    [
        "02 00 09 FF B0 01 00 18 43",
        "020009ffb001001843",
        "0x020009FFB001001843",
        "02:00:09:FF:B0:01:00:18:43",
        "02-00-09-FF-B0-01-00-18-43",
        "0200 09ff b001 0018 43",
        "02 00 09 FF\r\nB0 01 00\r\n18 43\r\n",
        "02\u00a000\u00a009\tFF\u200b B0 01 00 18 43",
        "byte[] cmd = {0x02, 0x00, 0x09, (byte) 0xFF, (byte) 0xB0, 0x01, 0x00, 0x18, 0x43};",
        "uint8_t cmd[9] = { 0x2, 0x0, 0x9, 0xff, 0xb0, 0x1, 0x0, 0x18, 0x43 }; // inventory",
        "\x1b[1;32m02 00 09 FF B0 01 00 18 43\x1b[0m",
        "2 0 9 FF B0 1 0 18 43",
        "[2, 0, 9, 255, 176, 1, 0, 24, 67]",
        "[2, 0, 9, -1, -80, 1, 0, 24, 67]",
        "sent: 2 0 9 -1 -80 1 0 24 67",
        "new byte[] {2,0,9,-1,-80,1,0,24,67};",
        "02h 00h 09h FFh B0h 01h 00h 18h 43h",
        "$02$00$09$FF$B0$01$00$18$43",
        "&H02, &H00, &H09, &HFF, &HB0, &H01, &H00, &H18, &H43",
        "[02][00][09][FF][B0][01][00][18][43]",
        "<02><00><09><FF><B0><01><00><18><43>",
        "<Buffer 02 00 09 ff b0 01 00 18 43>",
        r"\x02\x00\x09\xff\xb0\x01\x00\x18\x43",
        r"\x02 \x00 \x09 \xff \xb0 \x01 \x00 \x18 \x43",
        r"ser.write(b'\x02\x00\t\xff\xb0\x01\x00\x18C')",
        r'"\x02\x00\x09\xff" "\xb0\x01\x00\x18\x43"',
        "01/11/23 10:27:46.827 >> 02 00 09 FF B0 01 00 18 43  OK",
        "11.01.2023 10:27:46:827 [TX] - 02 00 09 FF B0 01 00 18 43",
        "2023-01-11T10:27:46.827Z DEBUG sent 9 bytes: 02 00 09 ff b0 01 00 18 43",
        "[  12.345678] COM3 -> 192.168.10.10:10001 (9): 02 00 09 FF B0 01 00 18 43",
        "[10:27:46] 12: 02 00 09 FF B0 01 00 18 43",
        "Hello,\nI send a `02 00 09 FF B0 01 00 18 43` to be read, and get 2 errors.\nThanks",
        "> &gt;&gt; 02 00 09 FF B0 01 00 18 43",
        "```\n02 00 09 FF B0 01 00 18 43\n```",
        "00000000: 0200 09ff b001 0018 43                   ........C",
        "00000000  02 00 09 ff b0 01 00 18  43                       |........C|\n00000009",
        "0000000 02 00 09 ff b0 01 00 18 43\n0000011",
        "0000   02 00 09 ff b0 01 00 18 43                        ........C",
        "\t0x0000:  0200 09ff b001 0018 43",
        "Jan 02 10:27:46 pi rfid-gateway[812]: gate: sent link=10.0.0.1:10001 bytes="
        + FRAME.hex(" ").upper(),
        '{"reader": "gate", "bytes": "02 00 09 FF B0 01 00 18 43", "event": "sent"}\n'
        '{"tag_ids": ["E004010000000001"], "event": "stored", "level": "debug"}',
        "02 00 09 FF B0 01 00 18 43\r\n".encode("utf-16"),
        "02 00 09 FF B0 01 00 18 43".encode("utf-8-sig"),
        "Größe: 02 00 09 FF B0 01 00 18 43".encode("cp1252"),
    ],
)
def test_each_notation_gives_the_same_bytes(text):
    assert bytes_of(text) == FRAME


@pytest.mark.parametrize(
    "text",
    [
        "<ACK><STX>6C210000<ETX>q",
        "<ACK> <STX> 6C210000 <ETX> 71",
        "10:00:01.5 RX: [ACK][STX]6C210000[ETX][71] fine",
        "<ack><stx>6C210000<etx><0x71>",
        "␆␂6C210000␃q",
        "\x06\x026C210000\x03q",
        'ACK STX "6C21" "0000" ETX {71}',
        r"b'\x06\x026C210000\x03q'",
        r'"\u0006\u00026C210000\u0003q"',
    ],
)
def test_control_characters_may_be_named(text):
    assert bytes_of(text) == STX_REPLY


def test_a_checksum_may_look_like_anything():
    assert bytes_of("<STX>1002<ETX><STX><STX>1001<ETX><20>") == b"\x021002\x03\x02\x021001\x03 "
    assert bytes_of("<STX>1002<ETX><FF>") == b"\x021002\x03\x0c"


def test_a_line_of_text_may_end_in_named_characters():
    assert bytes_of("RX E004010000000001<CR><LF>") == b"E004010000000001\r\n"


@pytest.mark.parametrize(
    "dump",
    [
        "00000000: 3031 3233 3435 3637 3839 3a3b 3c3d 3e3f  0123456789:;<=>?\n"
        "00000010: 4041 4243                                @ABC",
        "00000000  30 31 32 33 34 35 36 37  38 39 3a 3b 3c 3d 3e 3f  |0123456789:;<=>?|\n"
        "00000010  40 41 42 43                                       |@ABC|\n00000014",
        "0000  30 31 32 33 34 35 36 37  38 39 3a 3b 3c 3d 3e 3f   01234567 89:;<=>?\n"
        "0010  40 41 42 43                                        @ABC",
        "0000000 30 31 32 33 34 35 36 37 38 39 3a 3b 3c 3d 3e 3f\n0000020 40 41 42 43\n0000024",
    ],
)
def test_a_dumps_offsets_and_column_of_text_are_no_bytes(dump):
    assert bytes_of(dump) == LONG


def test_a_star_in_a_dump_repeats_the_row_above():
    row = "00 " * 8 + " " + "00 " * 8
    assert (
        bytes_of(f"00000000  {row} |................|\n*\n00000030  01\n00000031")
        == bytes(48) + b"\1"
    )


def test_marks_and_times_are_kept():
    text = "23:59:59.900 >> 05 FF 65 E5 CB\n\n00:00:00.150 << 06 00 65 80\nResponse:\n06 00\n07 00"
    found = [(each.line, each.sent, each.at and round(each.at, 3)) for each in chunks_of(text)]
    assert found == [(1, True, 0), (3, False, 0.25), (5, False, None), (6, None, None)]


def test_lines_without_bytes_are_named():
    contents = explanation.read(b"Hello,\n\n05 FF 65 E5 CB\n" + b"thanks\n" * 12)
    assert contents.warnings == [
        "passed over, since no bytes were found: line 1, 4, 5, 6, 7, 8, 9, 10, 11, 12 and 3 more"
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no bytes"),
        ("what does my reader say?", "no bytes"),
        ("\n02 00 O9 FF B0 01 00 18 43", "line 2: 'O9' stands among bytes"),
        ("020009FFB00100184", "line 1: '020009FFB00100184' has an odd number"),
        ("0000000 0002 ff09 01b0", "use hexdump -C"),
        ("0000 01 02\n*\nFFFFFF 01", "may stand for 4,096 bytes"),
        (r"\x02\x0", "two hex digits"),
        ("<STX>10€2<ETX>", r"u20ac' is no byte"),
        (FRAME, "xxd FILE"),
        ("02 " * 400_000, "1,048,576 characters"),
        ("rfid-gateway capture 2\n", "newer rfid-gateway"),
        ("rfid-gateway capture 1\n0.1 1 > 0\n0.2 end", "line 2 is no line of a capture"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_for_certain_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        chunks_of(text)


@given(
    st.binary(min_size=5, max_size=40).map(lambda rest: b"\x02" + rest),
    st.sampled_from(["", "0x", "\\x"]),
    st.sampled_from([" ", ", ", ",", "\t"]),
    st.booleans(),
    st.sampled_from(["", ">> ", "12:00:01.250 << ", "TX: "]),
)
def test_any_bytes_survive_any_plain_notation(data, prefix, between, upper, label):
    pairs = [f"{each:02X}" if upper else f"{each:02x}" for each in data]
    assert bytes_of(label + between.join(prefix + each for each in pairs)) == data


@given(st.binary(min_size=1, max_size=40).map(lambda rest: b"\x02" + rest))
def test_any_bytes_survive_pythons_notation(data):
    assert bytes_of(f"got {data!r}") == data
