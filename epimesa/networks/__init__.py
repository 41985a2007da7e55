"""Contact structures: generators, users' files and measures."""
