"""A surveillance series: counts by date, in a long or a wide table, or a line list."""
