"""Unification: `unify`, `fa` and `steensgaard` are three policies on one incremental engine."""
