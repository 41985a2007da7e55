"""Scenario files, and writing results."""
