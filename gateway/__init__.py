"""The service: settings, supervisor, events, journal, MQTT, HTTP and the command line."""

__version__ = "0.1.0"
