"""A contact or trade network: each format gives `RawLinks`, and one function tidies them."""
