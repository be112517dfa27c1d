"""What the adapters of several makes do alike."""
