"""The analysis of a whole category of scanner data: its pricing regime, estimates, pooling and verdicts."""
