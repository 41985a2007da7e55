"""Reading places and the movements between them. `reader` joins the two files; `movements` can be read alone."""
