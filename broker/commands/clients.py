"""`xfilter subscribe`, `unsubscribe`, `list`, `apply`, `export` and `publish`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from xfilter.cli import options as shared
from xfilter.limits import Limits

F = TypeVar("F", bound=Callable[..., Any])

_CONNECTION_OPTIONS = [
    click.option("--broker", metavar="URL", help="mqtt(s):// or ws(s)://  [default: mqtt://127.0.0.1:1883]"),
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
_REQUEST_OPTIONS = (
    "feed", "namespaces", "ignore_namespaces", "version", "fields", "deliver", "to", "history", "ttl", "since",
)  # fmt: skip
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
@shared.version
@shared.fields
@click.option(
    "--deliver",
    type=click.Choice(["nodes", "each", "notice", "document"]),
    default="nodes",
    show_default=True,
    help="A message for each document with its nodes, one for each node, only a count, or the document itself.",
)
@click.option("--ttl", metavar="DURATION", help="Expire the subscription after this long.")
@click.option("--since", metavar="DURATION", help="First replay this much of the past, if the service keeps it.")
@click.option("--to", metavar="DESTINATION", help="Send the matches there, and leave. The service's settings name it.")
@click.option("--history", metavar="DURATION", help="Keep the matches this long, to be read back over HTTP.")
@click.option("--detach", is_flag=True, help="Register the subscription and leave.")
@click.option("--session", metavar="CLIENT_ID", help="Have the broker keep matches under this id between runs.")
@click.option(
    "--format", "form", type=click.Choice(["jsonl", "text", "xml", "csv"]), default="jsonl", show_default=True
)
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
) -> int:
    """Subscribe to XPATH, and print the matches until interrupted.

    NAME may be OWNER/NAME. The subscription stays in force after this command ends, until it is unsubscribed.
    """
    from broker.commands.remote import Remote

    request = {key: value for key in _REQUEST_OPTIONS if (value := options.pop(key))}
    if form == "csv" and request["deliver"] in ("notice", "document"):
        raise click.UsageError(f"--format csv prints nodes, and --deliver {request['deliver']} sends none.")
    remote = Remote(**options)
    limit = 0 if detach or "to" in request else limit
    return remote.run(remote.subscribe(name, owner, xpath, request, session, form, limit))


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
@click.argument("file", type=click.Path(dir_okay=False, exists=True, allow_dash=True))
@owner_option
@click.option("--prune", is_flag=True, help="Also remove the owner's subscriptions that are not in the file.")
@click.option("--dry-run", is_flag=True, help="Check the file and print what would change, but change nothing.")
@connection_options
def apply(file: str, owner: str | None, prune: bool, dry_run: bool, **options: Any) -> None:
    """Make an owner's subscriptions those of FILE, and print what changes.

    Each line is a request as JSON, with an id for its name. If any line is bad, nothing changes.
    """
    from broker.commands.remote import Remote
    from broker.commands.rules import apply_rules, read_rules

    remote, rules = Remote(**options), read_rules(file)
    remote.run(apply_rules(remote.client(), remote.owner(owner), rules, prune=prune, dry_run=dry_run))


@click.command()
@owner_option
@connection_options
def export(owner: str | None, **options: Any) -> None:
    """Print an owner's subscriptions, as the file that `apply` and `match -s` read."""
    from broker.commands.remote import Remote
    from broker.commands.rules import export_rules

    remote = Remote(**options)
    remote.run(export_rules(remote.client(), remote.owner(owner)))


@click.command()
@click.argument("feed")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(dir_okay=False, exists=True, allow_dash=True)
)
@shared.records
@click.option("--split", metavar="XPATH", type=shared.text, help="Publish each selected element as a document.")
@shared.namespaces
@shared.ignore_namespaces
@shared.version
@shared.lenient
@shared.limits
@connection_options
def publish(
    feed: str,
    files: tuple[str, ...],
    skip_text: bool,
    split: str | None,
    namespaces: dict[str, str],
    ignore_namespaces: bool,
    version: str | None,
    lenient: bool,
    limits: Limits,
    **options: Any,
) -> int:
    """Publish each document of each FILE to FEED. A FILE of - is standard input.

    A file may hold many documents, one after another. A broken one among them is reported and does not stop the
    others, and the exit status is then 2. It is 1 if there was nothing to publish.
    """
    from broker.commands.publishing import Publisher, selected_elements, whole_documents
    from broker.commands.remote import Remote, advising
    from broker.protocol.topics import check_feed
    from xfilter.cli.inputs import Input
    from xfilter.cli.main import EXIT_ERROR, tell
    from xfilter.cli.warnings import Warnings
    from xfilter.matcher import Matcher

    check_feed(feed)
    matcher = Matcher(lenient=lenient, limits=limits)
    if split is not None:
        matcher.add(split, split, namespaces=namespaces, ignore_namespaces=ignore_namespaces, version=version)
        Warnings().show(matcher.warnings(split))
    documents = whole_documents if split is None else selected_elements
    with advising(), Publisher(Remote(**options).client(), feed) as publisher:
        for name in files:
            item = Input(name, skip_text=skip_text, lenient=lenient, limits=limits)
            publisher.publish(item, documents(item, matcher))
    if not (publisher.published or publisher.faults):
        cause = "--split selects nothing. `xfilter explain` says why" if split else "there is no document"
        tell(f"note: nothing was published: {cause}.")
    return EXIT_ERROR if publisher.faults else 0 if publisher.published else 1
