"""The gateway's side of each reader: its adapter kept running, its events, and its status."""
