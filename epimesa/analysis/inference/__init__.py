"""The parts of `fitting`.

evidence, priors   the data as reports of a model's series; what is believed before them
problem            both, with the scenario: from a point of the unit cube to one case to run
choice             which method, and why
likelihood, mcmc   the particle filter or the equations, and chains on either; `by_likelihood` joins them
by_simulation      approximate Bayesian computation, on the model's own runs
checks             what the user must know of the result
result, forecast, figure   what comes out
"""
