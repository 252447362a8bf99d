"""Everything that touches the disk: discovery, settings, indexing, the cache and edits."""
