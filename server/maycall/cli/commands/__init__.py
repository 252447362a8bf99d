"""One command a module. Each has `run(session, args)`, which prints text or JSON."""
