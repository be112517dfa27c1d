"""What a broker answers to a message: the reason codes of PUBACK (MQTT 5, 3.4.2.1)."""

_WORDS = {
    0x80: "unspecified error",
    0x83: "implementation specific error",
    0x87: "not authorized",
    0x90: "topic name invalid",
    0x91: "packet identifier in use",
    0x95: "packet too large",
    0x97: "quota exceeded",
    0x99: "payload format invalid",
    0x100: "it hangs up on them, or leaves them unanswered",
}
_NOT_ABOUT_SIZE = (0x87, 0x90, 0x91, 0x97)


class Ack:
    def __init__(self, code: int) -> None:
        self.is_failure = code >= 0x80
        self.may_mean_size = self.is_failure and code not in _NOT_ABOUT_SIZE
        self._code = code

    def __str__(self) -> str:
        return _WORDS.get(self._code, f"reason code {self._code:#x}")


BY_CODE = [Ack(code) for code in range(0x100)]
NO_SUBSCRIBERS = BY_CODE[0x10]
# The standard has it for other packets only. Mosquitto answers so above `message_size_limit`.
TOO_LARGE = BY_CODE[0x95]
# Ours, for the oldest message that a broker left unanswered when the connection ended.
HUNG_UP = Ack(0x100)
