"""The kernel for all models with places. It is built from the other's parts, and takes the agents' steps."""
