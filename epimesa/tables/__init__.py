"""Tables as people save them, in; tidy tables, out."""
