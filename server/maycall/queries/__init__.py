"""One feature a file: plain functions from a call graph to plain data."""
