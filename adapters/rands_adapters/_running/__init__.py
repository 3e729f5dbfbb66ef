"""The loop, its workers and its progress."""
