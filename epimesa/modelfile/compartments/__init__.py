"""A model file, run as amounts or counts in compartments."""
