"""From a sales panel to verdicts: placebo calibration, the audit and test planning."""
