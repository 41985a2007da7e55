"""Dynamical Monte Carlo: SIR in exact continuous time (Martin 2011)."""
