"""The examples at the end of a command's help."""


def examples(*arguments: str) -> str:
    """For click's `epilog`. Each is what follows the program's name. \\b keeps the lines apart."""
    return "\n".join(["\b", "Examples:", *(f"  rfid-gateway {each}" for each in arguments)])
