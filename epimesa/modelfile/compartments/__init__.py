"""A model file where everyone mixes, run as amounts or whole counts in compartments.

structure        the compartments: a group, a stage of a state, and marks
reactions        the one table of flows between them, from which the three below are made
particles        whole counts in many runs, for the particle filter; or one run's amounts
equations        the amounts through time, solved by SciPy
reproduction     R₀, from the next-generation matrix
periods          the reactions' rates through a season or many dated changes, worked out by a kernel
disease_free     the state at which R₀ is worked out
approximations   where compartments follow other rules than individuals do
"""
