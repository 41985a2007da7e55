"""The one kernel, for every declared model. It takes the agents' steps, under their names."""
