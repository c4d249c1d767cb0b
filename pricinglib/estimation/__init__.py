"""From a panel to an elasticity."""
