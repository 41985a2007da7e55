"""Places and the movements between them. `reader.read_region` joins the two files; `movements` can be read alone."""
