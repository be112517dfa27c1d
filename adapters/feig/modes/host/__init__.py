"""Host mode, and the CPR's notification mode, which is host mode with a waiting inventory."""
