"""The classroom exercise: a price history for each student, and the slips that they hand in."""
