"""Other software on the same problems."""
