"""A randomised price test, from its plan to its read-out."""
