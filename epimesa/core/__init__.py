"""What every model stands on: declarations, keyed random numbers, engines and the base model."""
