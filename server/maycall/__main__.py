import sys

if __name__ == "__main__":
    # `python -m` puts the current folder first on the path, and that is someone's C project.
    if not sys.flags.safe_path:
        del sys.path[0]

    from maycall.cli.main import main

    raise SystemExit(main())
