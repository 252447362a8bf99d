"""Solvers behind one interface, and the call graph that they keep."""
