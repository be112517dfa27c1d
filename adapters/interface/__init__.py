"""What lies between the gateway and the makes: each side knows this, and not the other."""
