"""Reading a model file. `passes.read_spec` is the way in."""
