"""Commands for readers and tags. Each is declared once; MQTT and the command line offer it."""
