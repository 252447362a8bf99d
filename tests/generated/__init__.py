"""Programs written from a seed, run under gcc, and held against every analysis."""
