"""A library's day, again and again. The story moves tags and people; the gateway does the rest."""

import asyncio
import itertools
from collections.abc import Mapping

import click

from adapters.simulators import books, scenes
from adapters.simulators.link import SimulatedReader
from adapters.simulators.tags import Tag
from gateway.demo.mqtt import Client, RefusedError

PAUSE_S = 2.0
SHELF_SERIALS = (12, 14, 16)  # Even ones have a title.
FIRST_NEW_SERIAL = 4711


class Story:
    def __init__(self, readers: Mapping[str, SimulatedReader], client: Client) -> None:
        self._readers = readers
        self._client = client
        self._shelved = {serial: books.book(serial) for serial in SHELF_SERIALS}

    async def run(self) -> None:
        for book in self._shelved.values():
            self._readers["shelf"].place(book)
        await self._client.online(self._readers)
        for new, shelved in zip(itertools.count(FIRST_NEW_SERIAL), itertools.cycle(SHELF_SERIALS)):
            book = books.blank(new)
            try:
                await self._tag_and_lend(book, books.item_id(new))
            except RefusedError as error:
                say(f"The desk gives up on this book: {error}")
            else:
                await self._carry_out_lent(book)
            await self._carry_out_armed(shelved)

    async def _tag_and_lend(self, book: Tag, item_id: str) -> None:
        desk, command = self._readers["desk"], self._client.command
        say("A new book with a blank tag is laid on the desk. write_item makes it an item")
        desk.place(book)
        try:
            await asyncio.sleep(scenes.STEP_S)
            item = {"item_id": item_id, "owner": "XX-DEMO", "format": "iso28560-3"}
            await command("desk", "write_item", tag=book.hex, **item)
            await command("desk", "set_security", tag=book.hex, armed=True)
            await _next(
                "Two visitors come in. One borrows the new book, and set_security disarms it"
            )
            self._readers["gate"].pass_aisle(people_in=2)
            await command("desk", "set_security", tag=book.hex, armed=False)
            await asyncio.sleep(scenes.STEP_S)
        finally:
            desk.remove(book)

    async def _carry_out_lent(self, book: Tag) -> None:
        await asyncio.sleep(PAUSE_S / 2)
        say(f"The lent book is carried out. {await self._pass_gate(book)}")
        await scenes.carry(self._readers["door"], book, scenes.INSIDE, scenes.OUTSIDE)

    async def _carry_out_armed(self, serial: int) -> None:
        shelf, book, title = self._readers["shelf"], self._shelved[serial], books.title(serial)
        await _next(
            f'The other visitor takes "{title}" off the shelf, and leaves without borrowing it'
        )
        shelf.remove(book)
        await asyncio.sleep(PAUSE_S / 2)
        say(await self._pass_gate(book))
        await asyncio.sleep(PAUSE_S)
        await _next(f'Staff put "{title}" back on the shelf')
        shelf.place(book)
        await asyncio.sleep(2 * PAUSE_S)

    async def _pass_gate(self, book: Tag) -> str:
        sounded = await scenes.carry_through_gate(self._readers["gate"], book)
        return "The gate sounds its relay" if sounded else "The gate stays silent"


async def _next(text: str) -> None:
    await asyncio.sleep(PAUSE_S)
    say(text)


def say(text: str) -> None:
    click.secho(f"* {text}", bold=True, err=True)
