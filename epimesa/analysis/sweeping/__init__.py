"""Sweeps over a grid of parameters, and the folders that keep them."""
