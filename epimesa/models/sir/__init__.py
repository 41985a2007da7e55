"""What the SIR models share: parameters, states, the first cases and the equations."""
