"""Trend maps with honest uncertainty."""
