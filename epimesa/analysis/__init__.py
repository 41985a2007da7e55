"""Many runs: ensembles, sweeps, analyses and fits."""
