"""Contact structures: generators, seating and measures."""
