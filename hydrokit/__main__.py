"""`python -m hydrokit` is the `hydrokit` command."""

from hydrokit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
