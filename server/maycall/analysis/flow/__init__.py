"""Flow-sensitive analysis, and the slice of the program that `context` shares with it."""
