"""`python -m tctp`."""

from tctp.cli import run

if __name__ == "__main__":
    run()
