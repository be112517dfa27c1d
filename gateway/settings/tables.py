"""The gateway's own keys, with their defaults and limits."""

import os
import re
import socket
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    create_model,
)

from adapters.interface.settings import ListenAddress, ReaderSettings, Table, Word, common_key
from adapters.links.addresses import Endpoint
from gateway.settings.broker import BrokerUrl, parse_broker_url

MAX_NAME_CHARS = 64
MAX_TEXT_CHARS = 1024
MAX_ENTRIES = 1000
MAX_BROKERS = 32
MIN_TOKEN_CHARS = 16
MAX_TOKEN_CHARS = 256
# MQTT gives a password's length two bytes.
MAX_PASSWORD_BYTES = 65_535
TLS_FILES = ("ca_file", "cert_file", "key_file")
_IN_NAMES = "A-Za-z0-9_-"
_NOT_IN_NAMES = re.compile(f"[^{_IN_NAMES}]")
NAME_PATTERN = f"^[{_IN_NAMES}]{{1,{MAX_NAME_CHARS}}}$"


def is_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME_CHARS and not _NOT_IN_NAMES.search(text)


def check_name(name: str) -> str:
    """Names become levels of a topic, which none may reshape."""
    if not is_name(name):
        raise ValueError(f"a name is 1 to {MAX_NAME_CHARS} ASCII letters, digits, - and _")
    return name


def check_path(path: str) -> str:
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        raise ValueError("has a character that this locale lacks; set LC_ALL=C.UTF-8") from None
    return path


def _host_name() -> str:
    return _NOT_IN_NAMES.sub("-", socket.gethostname()).strip("-")[:MAX_NAME_CHARS] or "gateway"


def _default_state_dir() -> Path:
    # systemd joins several folders with colons.
    if folder := os.environ.get("STATE_DIRECTORY", "").partition(":")[0]:
        return Path(folder).absolute()
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "rfid-gateway")


def _path(value: object, info: ValidationInfo) -> Path:
    """The validation's context is the folder of the configuration file."""
    return absolute_path(value, info.context or Path())


def absolute_path(value: object, folder: Path) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError("must be a path in quotes")
    try:
        path = Path(check_path(_text(str(value)))).expanduser()
    except RuntimeError:
        raise ValueError(f'the home folder in "{value}" is unknown; give a full path') from None
    return (folder / path).absolute()


def _text(text: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= MAX_TEXT_CHARS or not text.isprintable():
        raise ValueError(f"must be 1 to {MAX_TEXT_CHARS} printable characters")
    return text


def _topic_prefix(text: str) -> str:
    prefix = text.removesuffix("/")
    if "+" in prefix or "#" in prefix:
        raise ValueError("must not hold the wildcards + and #")
    if prefix.startswith("$"):
        raise ValueError("must not start with $, which marks the broker's own topics")
    if not all(level and level == level.strip() for level in prefix.split("/")):
        raise ValueError("must not start with /, or have an empty level or a space beside a /")
    return prefix


def _one_or_more(value: Any) -> Any:
    urls = _listed(value)
    if not 0 < len(urls) <= MAX_BROKERS:
        raise ValueError(f"must name 1 to {MAX_BROKERS} brokers")
    return urls


def _password(password: SecretStr) -> SecretStr:
    if len(password.get_secret_value().encode()) > MAX_PASSWORD_BYTES:
        raise ValueError(f"must be at most {MAX_PASSWORD_BYTES:,} bytes")
    return password


def _token(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not (MIN_TOKEN_CHARS <= len(text) <= MAX_TOKEN_CHARS and re.fullmatch("[ -~]*", text)):
        raise ValueError(
            f"must be {MIN_TOKEN_CHARS} to {MAX_TOKEN_CHARS} printable ASCII characters; "
            "`openssl rand -hex 12` makes one"
        )
    return SecretStr(text)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _id_prefix(value: object) -> str:
    """A number would have lost its leading zeros."""
    digits = re.sub(r"^0X|[\s:-]", "", value.strip().upper()) if isinstance(value, str) else ""
    if not re.fullmatch(r"[0-9A-F]{1,128}", digits):
        raise ValueError('must be hex digits in quotes, such as "E004"')
    return digits


def _protocol(text: str) -> str:
    if not re.fullmatch("[!-~]{1,255}", text := text.strip()):
        raise ValueError("must be 1 to 255 ASCII characters without spaces")
    return text


Text = Annotated[str, AfterValidator(_text)]
Topic = Annotated[Text, AfterValidator(_topic_prefix)]
Name = Annotated[str, AfterValidator(str.strip), AfterValidator(check_name)]
AntennaName = Annotated[str, Field(max_length=MAX_NAME_CHARS), AfterValidator(_text)]
Decoder = Annotated[Literal["library", "3m", "epc"], Word]
Prefix = Annotated[str, PlainValidator(_id_prefix, json_schema_input_type=str)]
Prefixes = Annotated[tuple[Prefix, ...], Field(max_length=MAX_ENTRIES), BeforeValidator(_listed)]
CommandName = Annotated[str, Word, AfterValidator(lambda word: word.replace("-", "_"))]
Protocol = Annotated[str, AfterValidator(_protocol)]
Location = Annotated[Path, PlainValidator(_path, json_schema_input_type=str)]
Password = Annotated[SecretStr, AfterValidator(_password)]
Url = Annotated[BrokerUrl, PlainValidator(parse_broker_url, json_schema_input_type=str)]


class GatewaySettings(Table):
    """The gateway's name and its journal."""

    id: Name = Field(default_factory=_host_name)
    """The gateway's name in topics and events. By default the host name."""
    state_dir: Location = Field(default_factory=_default_state_dir, validate_default=True)
    """Holds the journal. By default $STATE_DIRECTORY, else in the user's state folder."""
    max_journal_mb: float = Field(1024, ge=0.25, le=1_000_000)
    """Room for events that the broker has not yet taken. Kept events use what they leave."""
    keep_delivered_h: float = Field(72, ge=0, le=87_600)
    """How long delivered events are kept for backends that lack them. 0 turns history off."""

    @property
    def keep_s(self) -> float:
        return self.keep_delivered_h * 3600

    @property
    def cap_bytes(self) -> int:
        return int(self.max_journal_mb * 2**20)


class MqttSettings(Table):
    """The broker, and how to reach it."""

    url: Annotated[tuple[Url, ...], BeforeValidator(_one_or_more)] = (BrokerUrl("127.0.0.1", 1883),)
    """mqtt://, mqtts://, ws:// or wss://; a list for the nodes of a cluster."""
    topic_prefix: Topic = "rfid"
    """The start of every topic. It may have levels."""
    username: Text | None = None
    """For the login to the broker."""
    password: Password | None = None
    """For the login to the broker. It needs `username`."""
    client_id: Text | None = None
    """By default rfid-gateway- and the gateway's `id`."""
    keepalive_s: int = Field(15, ge=1, le=65_535)
    """Bounds how long a silent broker goes unnoticed."""
    batch: bool = False
    """Publish all events that wait as one JSON array, on …/events in place of …/event/TYPE."""
    max_message_kb: float = Field(120, ge=0.5, le=1024)
    """The most in one batch or page of history. The broker's own limit counts too."""
    max_messages_per_s: float | None = Field(None, ge=0.1, le=1_000_000)
    """A cap for brokers that have a quota, and for slow subscribers."""
    subscribe: bool = True
    """With false, for a login that may only publish, no command or request for history can come."""
    ca_file: Location | None = None
    """The only CAs that may have signed the broker's certificate. By default the system's."""
    cert_file: Location | None = None
    """The gateway's own certificate, as PEM."""
    key_file: Location | None = None
    """That certificate's private key. By default in `cert_file`."""
    key_password: Password | None = None
    """For an encrypted private key."""
    verify: bool = True
    """Whether to check the broker's certificate and name."""
    alpn: Annotated[tuple[Protocol, ...], Field(max_length=8), BeforeValidator(_listed)] = ()
    """Protocols to name in the TLS handshake, such as x-amzn-mqtt-ca for AWS IoT on port 443."""

    @property
    def max_message_bytes(self) -> int:
        return int(self.max_message_kb * 1024)


class HttpSettings(Table):
    """The live page, metrics and health."""

    listen: ListenAddress = Endpoint("127.0.0.1", 9464)
    """HOST:PORT to serve them on."""
    token: Annotated[SecretStr, AfterValidator(_token)] | None = None
    """Opens the live page to other machines."""


class LogSettings(Table):
    """The log."""

    level: Annotated[Literal["debug", "info", "warning", "error"], Word] = "info"
    """The least that is logged."""
    format: Annotated[Literal["auto", "json", "journald", "console"], Word] = "auto"
    """auto is console on a terminal, journald under systemd, and otherwise json."""


class HomeAssistantSettings(Table):
    """With this table, each reader is a tag scanner in Home Assistant."""

    enabled: bool = True
    """With false, the gateway removes its readers from Home Assistant."""
    discovery_prefix: Topic = "homeassistant"
    """As set in Home Assistant's MQTT options."""
    birth_topic: Topic = "homeassistant/status"
    """Where Home Assistant says that it has started."""
    max_age_s: float = Field(5, ge=0.5, le=60)
    """A read that may be older than this is no scan."""
    trust_undated: bool = False
    """In notification mode, take records of unknown age for new ones."""
    username: Text | None = None
    """For a broker that allows each user one connection. By default that of [mqtt]."""
    password: Password | None = None
    """Goes with this table's `username`."""


class ReaderConfig(ReaderSettings):
    """The keys of a reader that concern the gateway, and not the reader's adapter."""

    commands: Annotated[tuple[CommandName, ...], BeforeValidator(_listed)] = ()
    """Those that are allowed over MQTT."""
    presence: bool = False
    """Also publish arrived, moved and departed."""
    depart_after_s: float | None = Field(None, ge=0.1, le=86_400)
    """How long a tag must be missed to depart. By default it suits the reader's valid time."""
    antenna_names: dict[Annotated[int, Field(ge=0, le=255)], AntennaName] = Field(
        default_factory=dict
    )
    """Names for events, by the antenna's number."""
    decode: Annotated[tuple[Decoder, ...], BeforeValidator(_listed)] = ()
    """What to decode into events."""
    patron_ids: bool = False
    """Publish the `item_id` and `data` of patron cards too."""
    keep_prefixes: Prefixes = ()
    """Drop reads whose tag id starts with none of these hex digits."""
    drop_prefixes: Prefixes = ()
    """Drop reads whose tag id starts with one of these hex digits."""
    min_rssi: int | None = Field(None, ge=-255, le=255)
    """Drop reads whose strongest signal is below this."""
    quiet_s: float = Field(0, ge=0, le=86_400)
    """Drop reads of a tag for this long after its last published one."""

    @property
    def decodes_library(self) -> bool:
        """A gate names the item that set it off, with or without `decode`."""
        named = "library" in self.decode or "3m" in self.decode
        return named or common_key(self, "security_gate")


@cache
def reader_table(settings: type[ReaderSettings]) -> type[ReaderConfig]:
    """A model's keys together with the gateway's. The model comes first, so its defaults hold."""
    if settings is ReaderSettings:
        return ReaderConfig
    bases: tuple[Any, ...] = (settings, ReaderConfig)
    return create_model(settings.__name__, __base__=bases)


@dataclass(frozen=True)
class Settings:
    gateway: GatewaySettings
    mqtt: MqttSettings
    http: HttpSettings
    log: LogSettings
    readers: dict[str, ReaderConfig]
    homeassistant: HomeAssistantSettings | None = None
    # Whether the file itself has a `readers` table, if only an empty one.
    file_has_readers: bool = True
    # The readers' tables as the file and the environment give them.
    written: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, compare=False)


# Every table but `readers`, whose keys depend on each reader's model.
TABLES: dict[str, type[Table]] = {
    "gateway": GatewaySettings,
    "mqtt": MqttSettings,
    "http": HttpSettings,
    "log": LogSettings,
    "homeassistant": HomeAssistantSettings,
}
# Features that are off without their table.
OPT_IN = ("homeassistant",)
SECTIONS = (*TABLES, "readers")
