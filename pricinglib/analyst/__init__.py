"""From a sales panel to verdicts: the audit, and a price test from plan to read-out."""
