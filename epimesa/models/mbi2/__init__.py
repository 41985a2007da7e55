"""MBI-2: SIR by chances per step, with no clocks (Alvarenga 2008)."""
