"""Runs the command as a process of its own, whether as `ruletape` or `python -m ruletape`."""

import gc


def run() -> None:
    """Looking for cycles while modules load, and again on the way out, only slows each command."""
    gc.set_threshold(100_000, 5, 5)
    from ruletape.cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
