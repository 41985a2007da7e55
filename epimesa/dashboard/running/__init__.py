"""The run on screen, what is drawn of it, and the compiling that it waits for."""
