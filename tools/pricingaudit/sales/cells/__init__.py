"""Raw cells as labels, numbers and dates."""
