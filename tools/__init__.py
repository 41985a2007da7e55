"""For the project's own upkeep; not installed."""
