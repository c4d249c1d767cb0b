"""Which column holds the product, the region, the date, the price and the rest."""
