"""A model file, run as Mesa agents."""
