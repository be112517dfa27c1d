"""The ways to a reader: serial ports, TCP connections and listening sockets."""
