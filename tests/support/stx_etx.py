"""A bare STX/ETX host, for testing the Scemtec simulator without the adapter."""

PATIENCE_S = 30


def xor(data):
    result = 0
    for byte in data:
        result ^= byte
    return result


def request(text):
    frame = b"\x02" + text.encode() + b"\x03"
    return frame + bytes([xor(frame)])


class Host:
    def __init__(self, connection):
        connection.settimeout(PATIENCE_S)
        self.send = connection.sendall
        self._connection = connection

    def read(self, count):
        data = b""
        while len(data) < count and (more := self._connection.recv(count - len(data))):
            data += more
        return data

    def reply(self):
        """The text of the next frame, after "!" if it is an error."""
        frame = b""
        while frame[-2:-1] != b"\x03":
            byte = self.read(1)
            assert byte
            frame += byte
        assert (xor(frame), frame[1]) == (0, 0x02)
        return {0x06: "", 0x16: "!"}[frame[0]] + frame[2:-2].decode()

    def ask(self, text):
        self.send(request(text))
        return self.reply()

    def expect(self, *steps):
        """Each step is a request, then " > ", then its reply without the function number."""
        heard = []
        for step in steps:
            text = step.partition(" > ")[0]
            heard.append(f"{text} > {self.ask(text).replace(text[:4], '', 1)}")
        assert heard == list(steps), [each for each in heard if each not in steps] or heard

    def until(self, wanted):
        assert any(self.reply() == wanted for _ in range(1000))
