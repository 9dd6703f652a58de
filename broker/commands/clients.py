"""`xfilter subscribe`, `unsubscribe`, `list` and `publish`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from xfilter.cli import options as shared

F = TypeVar("F", bound=Callable[..., Any])

_CONNECTION_OPTIONS = [
    click.option("--broker", metavar="URL", help="mqtt:// or mqtts://  [default: mqtt://127.0.0.1:1883]"),
    click.option("--username", metavar="NAME", help="The user on the broker. Put its password in XFILTER_PASSWORD."),
    click.option("--ca-file", metavar="FILE", help="The authority that signed the broker's certificate."),
    click.option("--certificate", metavar="FILE", help="A client certificate."),
    click.option("--key", metavar="FILE", help="Its key."),
    click.option("--prefix", metavar="TOPIC", help="The first levels of every topic.  [default: xfilter]"),
    click.option("--config", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path), help="A settings file."),
    click.option(
        "--timeout",
        metavar="DURATION",
        default="10s",
        show_default=True,
        help="How long to wait for the broker or the service.",
    ),
]
owner_option = click.option("--owner", metavar="OWNER", help='Whose subscription.  [default: the user, or "default"]')


def connection_options(command: F) -> F:
    for option in reversed(_CONNECTION_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.argument("name")
@click.argument("xpath")
@owner_option
@click.option("--feed", metavar="FILTER", default="#", help="Only the feeds that fit this, such as news/#.")
@shared.namespaces
@shared.ignore_namespaces
@click.option("--deliver", type=click.Choice(["nodes", "notice", "document"]), default="nodes", show_default=True)
@click.option("--ttl", metavar="DURATION", help="Expire the subscription after this long.")
@click.option("--since", metavar="DURATION", help="First replay this much of the past, if the service keeps it.")
@click.option("--to", metavar="DESTINATION", help="Send the matches there, and leave. The service's settings name it.")
@click.option("--history", metavar="DURATION", help="Keep the matches this long, to be read back over HTTP.")
@click.option("--detach", is_flag=True, help="Register the subscription and leave.")
@click.option("--session", metavar="CLIENT_ID", help="Have the broker keep matches under this id between runs.")
@click.option("--format", "form", type=click.Choice(["jsonl", "text", "xml"]), default="jsonl", show_default=True)
@click.option("--limit", metavar="N", type=click.IntRange(min=1), help="Leave after N matches.")
@connection_options
def subscribe(
    name: str,
    xpath: str,
    owner: str | None,
    detach: bool,
    session: str | None,
    form: str,
    limit: int | None,
    **options: Any,
) -> None:
    """Subscribe to XPATH, and print the matches until interrupted.

    NAME may be OWNER/NAME. The subscription stays in force after this command ends, until it is unsubscribed.
    """
    from broker.commands.remote import Remote

    request = {key: options.pop(key) for key in ("feed", "namespaces", "ignore_namespaces", "deliver", "ttl", "since")}
    request |= {key: options.pop(key) for key in ("to", "history")}
    # With a destination, no match would ever come here.
    detach = detach or request["to"] is not None
    remote = Remote(**options)
    remote.run(remote.subscribe(name, owner, xpath, request, session, form, 0 if detach else limit))


@click.command()
@click.argument("name")
@owner_option
@connection_options
def unsubscribe(name: str, owner: str | None, **options: Any) -> None:
    """Remove a subscription. NAME may be OWNER/NAME."""
    from broker.commands.remote import Remote

    remote = Remote(**options)
    remote.run(remote.unsubscribe(name, owner))


@click.command(name="list")
@click.option("--owner", metavar="OWNER", help="Only this owner's.  [default: the user's, or everyone's]")
@click.option("--format", "form", type=click.Choice(["text", "jsonl"]), default="text", show_default=True)
@connection_options
def list_subscriptions(owner: str | None, form: str, **options: Any) -> None:
    """List subscriptions: name, state, feed and query."""
    from broker.commands.remote import Remote

    remote = Remote(**options)
    remote.run(remote.list_subscriptions(owner, form))


@click.command()
@click.argument("feed")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(dir_okay=False, exists=True, allow_dash=True)
)
@connection_options
def publish(feed: str, files: tuple[str, ...], **options: Any) -> None:
    """Publish each FILE as a document of FEED. A FILE of - is standard input."""
    from broker.commands.remote import Remote

    remote = Remote(**options)
    remote.run(remote.publish(feed, files))
