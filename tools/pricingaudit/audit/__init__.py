"""A verdict on each product's elasticity, from its sales history."""
