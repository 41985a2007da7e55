"""Each study's experiments beside its published figures."""
