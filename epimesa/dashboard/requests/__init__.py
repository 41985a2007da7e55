"""A tab's requests, by job. Each `on_…` answers the action of that name, and all that it is given is untrusted."""
