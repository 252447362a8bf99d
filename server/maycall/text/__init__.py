"""Decoding, line indexes and position encodings."""
