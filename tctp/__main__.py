"""`python -m tctp`."""

from tctp.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
