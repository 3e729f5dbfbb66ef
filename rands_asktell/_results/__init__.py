"""A result, its wording and display, and the warnings on it."""
