"""What changed between two products."""
