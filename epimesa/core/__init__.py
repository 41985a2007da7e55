"""What all models share: declarations, keyed random numbers, engines and the base model."""
