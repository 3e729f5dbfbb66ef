"""Statistics, influence values, resampling, intervals and constants."""
