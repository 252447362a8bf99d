"""Directives and macro expansion. Every token knows where it was written."""
