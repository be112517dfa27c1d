"""A pyusb backend in place of libusb. A device passes its bulk transfers to a simulator."""

import errno
import select
import socket
from types import SimpleNamespace

from usb.backend import IBackend
from usb.core import USBError, USBTimeoutError

from tests.support.ports import HOST

PACKET_BYTES = 64
_SERIAL_STRING = 3


class _Descriptor(SimpleNamespace):
    """A field that is not given is zero."""

    def __getattr__(self, _name):
        return 0


class Device:
    def __init__(self, port, serial, vendor=0x0AB1):
        self.port, self.serial, self.vendor = port, serial, vendor
        self.allowed = True
        self.claimed_by = None


class Backend(IBackend):
    """Plug and unplug by changing `devices`."""

    def __init__(self, *devices):
        self.devices = list(devices)

    def enumerate_devices(self):
        return list(self.devices)

    def get_device_descriptor(self, device):
        return _Descriptor(
            idVendor=device.vendor, iSerialNumber=_SERIAL_STRING, bNumConfigurations=1
        )

    def get_configuration_descriptor(self, _device, _config):
        return _Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, _device, _interface, alternative, _config):
        if alternative:
            raise IndexError
        return _Descriptor(bNumEndpoints=2)

    def get_endpoint_descriptor(self, _device, index, *_):
        bulk = 2
        return _Descriptor(bEndpointAddress=(0x02, 0x81)[index], bmAttributes=bulk)

    def open_device(self, device):
        if not device.allowed:
            raise USBError("Access denied", errno=errno.EACCES)
        return SimpleNamespace(device=device, socket=None)

    def close_device(self, handle):
        assert handle.socket is None

    def get_configuration(self, _handle):
        return 1

    def claim_interface(self, handle, interface):
        assert interface == 0
        if handle.device.claimed_by:
            raise USBError("Resource busy", errno=errno.EBUSY)
        handle.device.claimed_by = handle
        handle.socket = socket.create_connection((HOST, handle.device.port))

    def release_interface(self, handle, _interface):
        handle.socket.close()
        handle.device.claimed_by = handle.socket = None

    def ctrl_transfer(self, handle, _type, _request, value, _index, buffer, _timeout):
        english = b"\x09\x04"
        text = handle.device.serial.encode("utf-16-le") if value & 0xFF else english
        return _fill(buffer, bytes([len(text) + 2, 3]) + text)

    def bulk_write(self, handle, endpoint, _interface, data, _timeout_ms):
        assert endpoint == 0x02
        self._check_plugged(handle)
        handle.socket.sendall(data)
        return len(data)

    def bulk_read(self, handle, endpoint, _interface, buffer, timeout_ms):
        assert (endpoint, len(buffer) % PACKET_BYTES) == (0x81, 0)
        ready, _, _ = select.select([handle.socket], [], [], timeout_ms / 1000)
        self._check_plugged(handle)
        if not ready:
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        if not (packet := handle.socket.recv(PACKET_BYTES)):
            raise USBError("Input/Output Error", errno=errno.EIO)
        return _fill(buffer, packet)

    def _check_plugged(self, handle):
        if handle.device not in self.devices:
            raise USBError("No such device", errno=errno.ENODEV)


def _fill(buffer, data):
    memoryview(buffer)[: len(data)] = data
    return len(data)
