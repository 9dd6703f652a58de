"""The one command. Subcommands are entry points, imported only when they are run."""

import os
import sys
from importlib.metadata import EntryPoint, entry_points
from typing import NoReturn

import click

from xfilter.errors import XFilterError

EXIT_ERROR = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


def _commands() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="xfilter.commands")}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_commands())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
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
    click.echo(f"error: {error}", err=True)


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
    sys.exit(run())
