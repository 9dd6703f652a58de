"""The one command. Subcommands are entry points, imported only when they are run."""

import codecs
import io
import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

import click

from xfilter.cli.output import printable
from xfilter.errors import XFilterError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

EXIT_ERROR = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141

# Run in shell loops, where looking through every installed package for entry points would be a fifth of their time.
_QUICK_COMMANDS = ("match", "explain")


def _commands() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="xfilter.commands")}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _QUICK_COMMANDS:
            command: click.Command = getattr(import_module(f"xfilter.cli.{cmd_name}"), cmd_name)
            return command
        entry = _commands().get(cmd_name)
        return None if entry is None else entry.load()

    def invoke(self, ctx: click.Context) -> object:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has left, as `head` does. Click would exit with 1, which means "nothing matched".
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(EXIT_BROKEN_PIPE)
        return result


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="xfilter", prog_name="xfilter")
def xfilter() -> None:
    """Content-based publish/subscribe for XML, with XPath subscriptions."""


def report(error: BaseException | str) -> None:
    """Tell the user what went wrong, on standard error."""
    if isinstance(error, OSError) and error.strerror:
        error = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    click.echo(printable(f"error: {error}"), err=True)


def tell(message: str) -> None:
    """A note, a hint or a warning, on standard error and after the results so far."""
    sys.stdout.flush()
    click.echo(printable(message), err=True)


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and give its exit status."""
    try:
        status = xfilter.main(arguments, prog_name="xfilter", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        report(error.format_message())
        if isinstance(error, click.UsageError) and error.ctx is not None:
            click.echo(f"Try '{error.ctx.command_path} --help'.", err=True)
    except (XFilterError, OSError) as error:
        report(error)
    except click.Abort:
        return EXIT_INTERRUPTED
    else:
        return status if isinstance(status, int) else 0
    return EXIT_ERROR


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # ASCII means that no locale was set, as under cron. A legacy encoding cannot show every document's text.
        is_unset = codecs.lookup(sys.stdout.encoding).name == "ascii"
        sys.stdout.reconfigure(encoding="utf-8" if is_unset else None, errors="backslashreplace")
    sys.exit(run())
