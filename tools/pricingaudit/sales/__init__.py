"""Sales files as people keep them, read into one row per product, region and period."""
