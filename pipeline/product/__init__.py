"""The product: its variables, and writing and opening it."""
