"""How commands are declared, and how they wait for their reader."""
