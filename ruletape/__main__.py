"""Lets `python -m ruletape` stand in for the command."""

from ruletape.cli.main import main

if __name__ == "__main__":
    main()
