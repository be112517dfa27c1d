"""Opens connections with MQTT 5, and with 3.1.1 only where a broker has shown that it must.

Under 3.1.1 a refused event looks delivered. So a broker that was merely starting or slow must not
be taken for an old one, though old ones may also just hang up on MQTT 5, or never answer it.
"""

import asyncio
from dataclasses import replace

from paho.mqtt.enums import MQTTProtocolVersion

from gateway.mqtt.client import CONNECT_TIMEOUT_S, BrokerError, Login
from gateway.mqtt.connection import Connection, HandshakeError, RetainError, VersionError
from gateway.settings import BrokerUrl, MqttSettings

V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
# How long a broker that may be an old one is given to answer, before we find out in other ways.
FIRST_TRY_S = 1
# Looking up a name has no limit of its own.
MAX_DIAL_S = 40


class Dialer:
    def __init__(self, settings: MqttSettings, login: Login) -> None:
        self._settings = settings
        self.login = login
        self._has_5: set[BrokerUrl] = set()

    async def dial(self, url: BrokerUrl) -> Connection:
        try:
            async with asyncio.timeout(MAX_DIAL_S):
                try:
                    return await self._dial(url)
                except RetainError:
                    return await self._open(url, V5, login=replace(self.login, retain_will=False))
        except TimeoutError:
            raise BrokerError(f"cannot connect to {url} within {MAX_DIAL_S} s") from None

    async def _dial(self, url: BrokerUrl) -> Connection:
        try:
            return await self._open(
                url, V5, CONNECT_TIMEOUT_S if url in self._has_5 else FIRST_TRY_S
            )
        except VersionError:
            return await self._open(url, V311)
        except HandshakeError:
            if url in self._has_5:
                self._has_5.remove(url)
                raise
        older = await self._open(url, V311)
        try:
            if await self._refuses_5(url):
                return older
        except BaseException:
            older.close()
            raise
        # It takes connections now. Only if it fails MQTT 5 once more is that its nature.
        older.close(send_disconnect=True)
        try:
            return await self._open(url, V5)
        except HandshakeError:
            return await self._open(url, V311)

    async def _refuses_5(self, url: BrokerUrl) -> bool:
        """Some old brokers misread the will or the password, and wait for more. Ask without."""
        bare = Login(f"{self.login.client_id}-probe")
        try:
            (await self._open(url, V5, login=bare)).close(send_disconnect=True)
        except BrokerError as error:
            return isinstance(error, VersionError)
        return False

    async def _open(
        self,
        url: BrokerUrl,
        protocol: MQTTProtocolVersion,
        timeout_s: float = CONNECT_TIMEOUT_S,
        login: Login | None = None,
    ) -> Connection:
        connection = Connection(self._settings, url, protocol)
        try:
            await connection.open(login or self.login, timeout_s)
        except BaseException:
            connection.close()
            raise
        if protocol == V5:
            self._has_5.add(url)
        return connection
