"""FEIG's USB readers: ordinary frames over two bulk endpoints. pyusb blocks, so threads call it."""

import asyncio
import errno
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import usb.core  # type: ignore[import-untyped]
import usb.util  # type: ignore[import-untyped]

from adapters.links.addresses import UsbDevice
from adapters.links.errors import LinkError, reason
from adapters.links.link import Link
from adapters.links.threads import in_thread

VENDOR = 0x0AB1
INTERFACE = 0
BULK_OUT = 0x02
BULK_IN = 0x81
# A whole number of packets at any speed.
READ_BYTES = 512
# How long a closed link may keep its device.
READ_TIMEOUT_MS = 100
WRITE_TIMEOUT_MS = 2000

_ADVICE = {
    errno.EBUSY: "it is in use by another program, perhaps a second rfid-gateway",
    errno.EACCES: "permission denied; is the udev rule for FEIG readers installed?",
}


class UsbLink(Link):
    def __init__(self, name: str, device: Any) -> None:
        super().__init__(name)
        self._device = device
        self._loop = asyncio.get_running_loop()
        self._unsent: SimpleQueue[bytes | None] = SimpleQueue()
        self._receiving = threading.Event()
        self._writer = threading.Thread(target=self._write_all, name="usb", daemon=True)

    def start(self) -> None:
        self._receiving.set()
        self._writer.start()
        threading.Thread(target=self._read_all, name="usb", daemon=True).start()

    def _read_all(self) -> None:
        with suppress(RuntimeError):  # The loop has ended.
            while self._receiving.wait() and not self.failure:
                try:
                    if data := bytes(self._device.read(BULK_IN, READ_BYTES, READ_TIMEOUT_MS)):
                        self._loop.call_soon_threadsafe(self._received, data)
                except usb.core.USBTimeoutError:
                    pass
                except OSError:
                    self._lost()
                    break
            self._writer.join()
        usb.util.dispose_resources(self._device)

    def _write_all(self) -> None:
        with suppress(RuntimeError):
            try:
                while (data := self._unsent.get()) and not self.failure:
                    self._device.write(BULK_OUT, data, WRITE_TIMEOUT_MS)
            except OSError:
                self._lost()

    def _lost(self) -> None:
        error = LinkError(f"{self.name} is gone; was the reader unplugged?")
        self._loop.call_soon_threadsafe(self._fail, error)

    def _send(self, data: bytes) -> None:
        self._unsent.put(data)

    def _set_receiving(self, receiving: bool) -> None:
        if receiving:
            self._receiving.set()
        else:
            self._receiving.clear()

    def _release(self) -> None:
        self._unsent.put(None)
        self._receiving.set()


async def open_usb(port: UsbDevice) -> UsbLink:
    """The bus is searched anew each time, so a reader may be plugged in anywhere."""
    try:
        link = UsbLink(
            str(port), await in_thread(lambda: _claim(_find(port)), usb.util.dispose_resources)
        )
    except usb.core.NoBackendError:
        raise LinkError(f"cannot open {port}: install the package libusb-1.0-0") from None
    except OSError as error:
        why = _ADVICE.get(error.errno or 0) or reason(error)
        raise LinkError(f"cannot open {port}: {why}") from None
    link.start()
    return link


def _find(port: UsbDevice) -> Any:
    devices = list(usb.core.find(find_all=True, idVendor=VENDOR))
    if not devices:
        raise LinkError(f"cannot open {port}: there is no FEIG reader; is it plugged in?")
    if len(devices) == 1 and port.device_id is None:
        return devices[0]
    ids = [_device_id(device) for device in devices]
    if port.device_id in ids:
        return devices[ids.index(port.device_id)]
    choices = ", ".join(f"usb://{each}" for each in sorted(ids))
    raise LinkError(f"cannot open {port}: choose among the readers that are there: {choices}")


def _device_id(device: Any) -> str:
    """A FEIG reader's USB serial number is its device id."""
    try:
        return str(device.serial_number or "").upper().zfill(8)
    except ValueError:  # How pyusb says that the device cannot be opened.
        raise OSError(errno.EACCES, "") from None
    finally:
        usb.util.dispose_resources(device)


def _claim(device: Any) -> Any:
    try:
        try:
            device.get_active_configuration()
        except usb.core.USBError:
            device.set_configuration()
        usb.util.claim_interface(device, INTERFACE)
    except OSError:
        usb.util.dispose_resources(device)
        raise
    return device
