"""HTTP, on threads of its own, so that no client can hold up a read."""
