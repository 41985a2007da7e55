"""Who exists, where they live, and whom they meet."""
