"""What the command line asks of a running gateway, and the socket that it asks through."""
