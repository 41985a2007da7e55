"""What the page says of a model, in the reader's language."""
