"""STX/ETX bytes to values and back. No I/O, no asyncio and no clock."""
