"""Narrowing on demand: `auto` follows assignments backwards from the call asked about."""
