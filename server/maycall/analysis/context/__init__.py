"""Flow- and context-sensitive analysis, with generalized points-to graphs as summaries."""
