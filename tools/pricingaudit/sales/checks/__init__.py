"""Mistakes that leave a sales file well formed and its elasticity wrong."""
