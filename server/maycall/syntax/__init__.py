"""Where top-level items begin and end, in an open file and in expanded tokens."""
