"""MBI: SIR with a lifespan and an infectious period for each individual (Alvarenga 2008)."""
