"""What a user makes: its inputs, its files, its link, and the file that the lab was started with."""
