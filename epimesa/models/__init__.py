"""One folder a model. Importing this package loads none of them."""
