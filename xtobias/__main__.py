"""Run the command line as ``python -m xtobias``."""

from xtobias.cli import main

if __name__ == "__main__":
    main()
