"""An outbreak on a disordered lattice (Santos-Filho, de Araujo and de Albuquerque 2008)."""
