"""Scenario files and observed series."""
