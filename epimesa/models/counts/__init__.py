"""Where everyone mixes, a run is its counts. Many such runs at once serve a particle filter.

swarm       what a model supplies: its counts, and the channels between them
poisson     Poisson draws that vectorise
moving      through time: by single events, by leaps, or by the equations
filtering   through a series of reports
"""
