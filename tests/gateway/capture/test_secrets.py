"""Secrets go over real links, and none is in the capture, whatever the line does to them."""

import asyncio
from contextlib import nullcontext, suppress

import pytest

from adapters.interface.commands.declaration import CommandError
from adapters.simulators.cards import icode_dna, mifare_classic, smart_card
from adapters.simulators.feig.cpr import Cpr
from adapters.simulators.feig.lr1002 import Lr1002
from adapters.simulators.scemtec.reader import ScemtecReader
from adapters.simulators.tags import iso14443a, iso18000_3m3
from adapters.simulators.wire import TcpWire
from tests.adapters.recording import until
from tests.support.captures import Watched, explain, finish, settings_of, streams

PASSWORD, KILL, KEY, AES = "C7D1E3F5", "9A8B7C6D", "A1B2C3D4E5F6", "D9" + "5E6F7A8B9C" * 3
LINES = {
    "clean": {},
    "echoing": {"echo": True},
    "damaging": {"echo": True, "corrupt": 0.1, "noise": 0.1},
}


def lr1002():
    reader, epc, dna = Lr1002("host", password=int(PASSWORD, 16)), iso18000_3m3(1), icode_dna(2)
    reader.place(epc)
    reader.place(dna)
    addressed = f"31 0C {epc.hex}"
    return reader, {"model": "feig-lr1002", "password": PASSWORD}, [
        ("raw", {"function": "80", "data": "00"}),
        ("raw", {"function": "80", "data": "80"}),
        ("raw", {"function": "A0", "data": PASSWORD}),
        ("store_aes_key", {"key": AES}),
        ("write_blocks", {"tag": epc.hex, "bank": "reserved", "data": KILL + PASSWORD}),
        ("raw", {"function": "B0", "data": f"23 {addressed} 80 04 {PASSWORD} 0000 04"}),
        ("raw", {"function": "B0", "data": f"23 {addressed} 00 0000 04"}),
        ("read_blocks", {"tag": epc.hex, "password": PASSWORD}),
        ("lock_bank", {"tag": epc.hex, "area": "user", "password": PASSWORD}),
        ("raw", {"function": "B1", "data": f"B3 04 01 {dna.hex} 01 {PASSWORD}"}),
        ("raw", {"function": "BF", "data": f"01 0000 0020 22B304 {PASSWORD}"}),
        ("kill", {"tag": epc.hex, "password": KILL}),
    ]  # fmt: skip


def cpr():
    reader, key = Cpr(), bytes.fromhex(KEY)
    card, smart = (
        mifare_classic(1, key_a=key, key_b=key),
        smart_card(2, application=lambda apdu: apdu),
    )
    reader.place(card)
    reader.place(smart)
    keyed, trailer = {"tag": card.hex, "key": KEY}, f"{KEY}FF078069{KEY}"
    return reader, {"model": "feig-cpr"}, [
        ("store_mifare_key", {"key": KEY}),
        ("mifare_read", keyed | {"first_block": 4, "count": 4}),
        ("mifare_write", keyed | {"first_block": 7, "data": trailer, "trailer": True}),
        ("apdu", {"tag": smart.hex, "apdus": f"00200000 04 {PASSWORD}"}),
    ]  # fmt: skip


def scemtec():
    reader = ScemtecReader("host", families=("iso18000-3m3", "iso14443a"))
    epc, card = iso18000_3m3(1), iso14443a(2)
    card.access_password = bytes.fromhex(PASSWORD)
    reader.place(epc)
    reader.place(card)
    return reader, {"model": "scemtec"}, [
        ("set_key", {"key": PASSWORD}),
        ("write_blocks", {"tag": epc.hex, "bank": "reserved", "data": KILL + PASSWORD}),
        ("lock_bank", {"tag": epc.hex, "area": "user", "password": PASSWORD}),
        ("write_blocks", {"tag": card.hex, "first_block": 8, "data": KILL, "password": PASSWORD}),
        ("raw", {"function": "6ce3", "data": f"01{PASSWORD}n"}),
        ("raw", {"function": "102C", "data": f"6010{PASSWORD}"}),
        ("raw", {"function": "10A1", "data": f"02{KEY}"}),
        ("kill", {"tag": epc.hex, "password": KILL}),
    ]  # fmt: skip


def pieces_of_secrets():
    """Three bytes of any, either way round and word by word, as bytes and as hex digits."""
    for secret in map(bytes.fromhex, (PASSWORD, KILL, KEY, AES)):
        for turned in (secret, secret[::-1]):
            for piece in (turned[at : at + 3] for at in range(len(secret) - 2)):
                yield from (piece, piece.hex().upper().encode())
        yield from (secret[at : at + 2].hex().upper().encode() for at in (0, 2))


async def capture_commands(make, faults):
    reader, table, commands = make()
    reader.faults.echo = faults.get("echo", False)
    async with TcpWire(reader) as wire:
        timeout_s = 0.05 if "corrupt" in faults else 5
        gate = Watched(table | {"mode": "host", "port": wire.url, "timeout_s": timeout_s})
        wire_bytes = []
        monitor = gate.links.port_monitor(settings_of(gate.table).port)
        monitor.observers.append(lambda _link, _sent, data: wire_bytes.append(data))
        capture = gate.start()
        async with gate.running():
            await until(lambda: gate.sink.is_online)
            for name, value in faults.items():
                setattr(reader.faults, name, value)
            for name, arguments in commands:
                await until(lambda: gate.sink.mailbox.is_attended)
                with suppress(CommandError) if "corrupt" in faults else nullcontext():
                    await gate.give(name, **arguments)
        later = finish(gate.start())
        assert not any(piece in b"".join(streams(later)) for piece in pieces_of_secrets())
        return finish(capture), b"".join(wire_bytes)


@pytest.mark.parametrize("line", LINES)
async def test_no_piece_of_a_secret_is_in_a_capture(line):
    captures = await asyncio.gather(
        *(capture_commands(make, LINES[line]) for make in (lr1002, cpr, scemtec))
    )
    for text, on_the_wire in captures:
        assert any(piece in on_the_wire for piece in pieces_of_secrets())
        shown = b"|".join([*streams(text), text.encode(), explain(text).text.encode()])
        assert [piece for piece in pieces_of_secrets() if piece in shown] == []
        # Every byte has its place, be it as xx.
        assert sum(map(len, streams(text))) == len(on_the_wire)
        assert explain(text).reads


async def test_a_frame_with_a_secret_keeps_its_name_and_other_fields_and_loses_its_checksum():
    text, _ = await capture_commands(lr1002, {})
    assert " > 02 00 0B FF A0 xx xx xx xx xx xx\n" in text
    found = explain(text)
    assert found.problems == []
    kill = next(each for each in found.entries if each.title == "[0xB3] [0x18] Kill, request")
    assert dict(kill.fields)["K_PW"] == "left out of the capture"
    assert dict(kill.fields)["UID"].replace(" ", "") == iso18000_3m3(1).hex
    cfg0 = next(
        each for each in found.entries if "READER-ID" in dict(each.fields) and not each.chunk.sent
    )
    assert cfg0.title == "[0x80] Read Configuration, reply"
    assert len(cfg0.chunk.withheld) == 4 + 2
