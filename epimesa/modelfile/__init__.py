"""Models that a user declares in a file.

language        the file's text, to a checked `Spec`
loading         a `Spec`, to a model's class
layout, rates   a `Spec` and the parameters in force, to sizes, rates, chances and waits
population      groups and links, for one run
timeline        starts and actions, in their order; it drives each of the four below
crowd, agents   individuals as Mesa agents
fast, arrays    individuals in arrays
equations       individuals as amounts
counts          individuals as whole numbers in many runs, moved along `channels`
region          agents and arrays, for a file with [places]
"""
