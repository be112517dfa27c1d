"""Serial ports. pyserial opens and sets them up; the event loop moves the bytes."""

import asyncio
import errno
import os
import termios

import serial

from adapters.links import uart
from adapters.links.addresses import LineSettings
from adapters.links.errors import LinkError, reason
from adapters.links.exclusive import Exclusive
from adapters.links.link import Link
from adapters.links.threads import in_thread

_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_IN_USE = "it is in use by another program, perhaps a second rfid-gateway"
_ADVICE = {
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
    errno.ENOENT: "there is no such device; is the reader plugged in?",
    errno.EACCES: "permission denied; is this user in the dialout group?",
}


class SerialLink(Link):
    def __init__(
        self, name: str, port: serial.Serial, exclusive: Exclusive, byte_time_s: float
    ) -> None:
        super().__init__(name)
        self.byte_time_s = byte_time_s
        self._port = port
        self._exclusive = exclusive

    def change(self, settings: LineSettings) -> bool:
        """Returns whether the port has taken the settings. A pseudo-terminal takes no parity."""
        try:
            self._port.parity = _PARITIES[settings.parity]
            self._port.baudrate = settings.baud
            flags = termios.tcgetattr(self._port.fileno())[2]
        except (OSError, ValueError, termios.error):
            return False
        self.byte_time_s = settings.byte_time_s
        return bool(flags & termios.PARENB) == (settings.parity != "none")

    def _read_port(self) -> None:
        try:
            data = os.read(self._port.fileno(), 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._received(data)
        else:
            self._fail(LinkError(f"{self.name} is gone; was the reader unplugged?"))

    def _send(self, data: bytes) -> None:
        try:
            if os.write(self._port.fileno(), data) < len(data):
                self._fail(LinkError(f"{self.name} takes no more bytes"))
        except OSError as error:
            self._fail(LinkError(f"cannot write to {self.name}: {reason(error)}"))

    def _set_receiving(self, receiving: bool) -> None:
        loop = asyncio.get_running_loop()
        if receiving:
            loop.add_reader(self._port.fileno(), self._read_port)
        else:
            loop.remove_reader(self._port.fileno())

    def _release(self) -> None:
        self._set_receiving(False)
        try:
            # Closing waits for unsent bytes, which a stuck line would never take.
            if self._port.out_waiting:
                self._port.reset_output_buffer()
        except (OSError, termios.error):
            pass  # The device is gone, and its bytes with it.
        self._exclusive.release()
        self._port.close()


def unopened(path: str, settings: LineSettings) -> serial.Serial:
    port = serial.Serial(baudrate=settings.baud, parity=_PARITIES[settings.parity], exclusive=True)
    port.port = path
    return port


async def open_serial(path: str, settings: LineSettings) -> SerialLink:
    """Open the port for us alone. A symbolic link is followed anew each time."""
    port = unopened(path, settings)

    def take() -> Exclusive:
        if why := uart.obstacle(path, settings.parity):
            raise LinkError(f"cannot use {path}: {why}")
        port.open()
        return Exclusive(port.fileno())

    def give_back(exclusive: Exclusive) -> None:
        exclusive.release()
        port.close()

    try:
        exclusive = await in_thread(take, give_back)
    except OSError as error:
        why = _ADVICE.get(error.errno or 0) or reason(error)
        raise LinkError(f"cannot open {path}: {why}") from None
    except (ValueError, termios.error):
        raise LinkError(
            f"cannot open {path}: it does not take {settings.baud} baud with parity "
            f'"{settings.parity}" (a pseudo-terminal needs parity = "none")'
        ) from None
    link = SerialLink(path, port, exclusive, settings.byte_time_s)
    link._set_receiving(True)
    return link
