"""The shipped materials and starting tools, found by name."""
