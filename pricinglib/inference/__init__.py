"""Intervals from residuals, and pooling over units."""
