"""Reading a contact or trade network. Each format's reader gives `RawLinks`, and `tidy` makes a `Network` of them."""
