"""Types, checks on settings and numbers, and safe text: what every other room needs."""
