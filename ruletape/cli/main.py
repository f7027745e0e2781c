"""The `ruletape` command. Subcommands load on use, which keeps every start quick."""

import io
import os
import sys
from importlib import import_module
from typing import NoReturn

import click

from ruletape.cli.output import say
from ruletape.errors import IntegrityError, RuletapeError
from ruletape.system.shortages import NO_ROOM, is_out_of_memory, no_memory, no_room
from ruletape.system.signals import deferred_interrupts
from ruletape.version import VERSION

# Each name's module under `ruletape.cli`, which defines `command`, and its line in the help.
COMMANDS = {
    "demo": ("demo", "Make a synthetic history, diff it and write a report."),
    "import": ("import_", "Append files or a Kafka topic to a log."),
    "sources": ("sources", "List what was imported into a log."),
    "withdraw": ("withdraw", "Take a wrong import out of use."),
    "replay": ("replay", "Re-match history under a rulebook."),
    "diff": ("diff", "Compare history under two rulebooks."),
    "show": ("show", "Print the rows of a results file."),
    "query": ("query", "Run read-only SQL on a results file."),
    "explain": ("explain", "Tell one order's life, rule by rule."),
    "book": ("book", "Print a symbol's displayed book."),
    "reconcile": ("reconcile", "Check a venue's recorded executions against its rules."),
    "rules": ("rules", "List the filings, or show what one changes."),
    "verify": ("verify", "Check every hash in a log."),
    "bundle": ("bundle", "Write and check signed evidence."),
    "export": ("export", "Write a log's events to Parquet, Avro, JSON Lines or CSV."),
    "copy": ("copy", "Copy a log to another store."),
    "publish": ("publish", "Send results to Kafka topics."),
    "schemas": ("schemas", "Print the Avro schemas."),
}

CHECK_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_FAILED = "ruletape.failed"
_ARGUMENTS = "ruletape.arguments"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"ruletape.cli.{COMMANDS[cmd_name][0]}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal takes UTF-8.
        try:
            with deferred_interrupts():
                super().invoke(ctx)
                sys.stdout.flush()
        except RuletapeError as error:
            _stop(str(error), CHECK_FAILED if isinstance(error, IntegrityError) else BAD_INPUT)
        except KeyboardInterrupt:
            _stop("interrupted. What was finished is kept; run it again to go on.", INTERRUPTED)
        except BrokenPipeError:
            # The reader has seen enough, as `head` does. Stop Python from flushing into the pipe.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Exception as error:
            if is_out_of_memory(error):
                error.__traceback__ = None  # Its frames hold whatever filled the memory.
                _stop(str(no_memory(_first_file(ctx))), BAD_INPUT)
            if not isinstance(error, OSError):
                raise
            place = error.filename or (_unwritable_output() and "standard output")
            if error.errno in NO_ROOM:
                _stop(str(no_room(place or _first_file(ctx), error)), BAD_INPUT)
            _stop(f"{place}: " * bool(place) + f"{error.strerror or error}", BAD_INPUT)
        if ctx.meta.get(_FAILED):
            sys.exit(CHECK_FAILED)


def fail_check_if(failed: bool) -> None:
    """Set the exit status. Call it before printing, which a closed pipe can cut short."""
    click.get_current_context().meta[_FAILED] = failed


def _first_file(ctx: click.Context) -> str:
    """Return the file that the command is about, or else its name."""
    command, *arguments = ctx.meta.get(_ARGUMENTS) or ["ruletape"]
    return str(next(filter(os.path.isfile, arguments), command))


def _unwritable_output() -> bool:
    """If standard output is what failed, also stop Python from trying it again on the way out."""
    try:
        sys.stdout.flush()
        os.write(sys.stdout.fileno(), b"")
    except io.UnsupportedOperation:
        return False
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False


def _stop(message: str, status: int) -> NoReturn:
    for line in f"Error: {message}".split("\n"):
        say(line, sys.stderr)
    sys.exit(status)


def _print_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from ruletape.schemas import wire

        mode = "interpreted" if wire.__file__.endswith(".py") else "compiled"
        click.echo(f"ruletape {VERSION} ({mode})")
        ctx.exit()


@click.group("ruletape", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Print the version, and whether the engine is compiled.",
)
def main() -> None:
    """Replay exchange order flow under old and new rules, and audit the difference.

    LOG is a file, or kafka://host:port/topic. Start with `ruletape demo`.
    """
