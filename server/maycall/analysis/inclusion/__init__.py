"""Inclusion-based points-to analysis: `andersen`, `callsite` and `object`."""
