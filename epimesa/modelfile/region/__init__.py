"""Declared models with [places], where individuals are born, move and leave. Each part extends its namesake above.

geography           the two files and the settings, to places, neighbours and records
settlement          who starts where, for one run
rules               the draws and the formulas that both engines share
choosing            whom a start or an action takes, among places
place, agents, crowd    individuals as Mesa agents
fast, arrays        individuals in arrays

An individual has a slot, which a newcomer takes over once they have left. Tables know them by a serial number instead.
"""
