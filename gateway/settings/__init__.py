"""The configuration: a TOML file, with overrides from the environment."""

from gateway.settings.broker import BrokerUrl
from gateway.settings.loader import load
from gateway.settings.mistakes import ConfigError
from gateway.settings.tables import (
    GatewaySettings,
    HomeAssistantSettings,
    HttpSettings,
    LogSettings,
    MqttSettings,
    ReaderConfig,
    Settings,
)

__all__ = [
    "BrokerUrl",
    "ConfigError",
    "GatewaySettings",
    "HomeAssistantSettings",
    "HttpSettings",
    "LogSettings",
    "MqttSettings",
    "ReaderConfig",
    "Settings",
    "load",
]
