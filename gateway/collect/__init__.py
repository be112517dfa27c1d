"""`rfid-gateway collect`: the backend that puts every gateway's events into a database, once."""
