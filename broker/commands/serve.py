"""`xfilter serve`."""

from pathlib import Path
from typing import Any

import click


@click.command()
@click.option("--broker", metavar="URL", help="Use this broker, mqtt(s):// or ws(s)://, and not the embedded one.")
@click.option("--listen", metavar="HOST:PORT", help="Where the embedded broker listens.  [default: 127.0.0.1:1883]")
@click.option("--http", metavar="HOST:PORT|off", help="The API and the console.  [default: 127.0.0.1:8180]")
@click.option("--data", metavar="DIR", help="The folder for all that is kept.  [default: xfilter-data]")
@click.option("--config", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path), help="A TOML settings file.")
@click.option("--group", metavar="NAME", help="Share documents with the other workers of this name.")
@click.option("--store", metavar="URL", help="Keep subscriptions at postgresql://... or sqlite:///...")
@click.option("--kafka", metavar="HOST:PORT", help="Kafka's brokers, for --kafka-topic and for kafka: destinations.")
@click.option("--kafka-topic", metavar="TOPIC", multiple=True, help="Take documents from this topic. May be repeated.")
@click.option("--keep", metavar="DURATION", help="Archive documents this long, such as 7d, for requests with since.")
@click.option("--poll", metavar="FEED=URL", multiple=True, help="Publish this URL's new entries. May be repeated.")
@click.option("--opml", metavar="FEED=FILE", multiple=True, help="Poll each URL of this OPML list. May be repeated.")
@click.option("--poll-every", metavar="DURATION", help="The time between polls.  [default: 5m]")
@click.option("--watch", metavar="FEED=DIR", multiple=True, help="Publish each finished file there. May be repeated.")
@click.option("--lenient", metavar="FEEDS", multiple=True, help="Repair documents of the feeds that fit this filter.")
@click.option("--deadline", metavar="DURATION", help="Quarantine a query that runs this long.  [default: 5s]")
def serve(config: Path | None, **flags: Any) -> None:
    """Run the service.

    Prints a line that starts with "ready" once documents are being taken. Settings come from these flags, then from
    XFILTER_* variables, then from the settings file. Ctrl-C or SIGTERM finishes the work in hand, and exits.
    SIGHUP reads the settings again.
    """
    import asyncio
    import signal

    from broker.launch import Launched, run_until_stopped
    from broker.logs import start_logging
    from broker.settings import load_settings

    async def announce_and_reload(launched: Launched) -> None:
        click.echo(" ".join(filter(None, ["ready", str(launched.service.address), launched.http_url])))
        while await hung_up.wait():
            hung_up.clear()
            await launched.reloader.reload(lambda: load_settings(flags, config))

    async def run() -> None:
        # From the very start, since it would otherwise end the process.
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
        await run_until_stopped(settings, announce_and_reload)

    if flags["broker"] and flags["listen"]:
        raise click.UsageError("--listen is for the embedded broker, which --broker replaces: give only one")
    flags["kafka"] = {"brokers": flags["kafka"], "topics": flags.pop("kafka_topic")}
    settings = load_settings(flags, config)
    start_logging(settings.log_level)
    hung_up = asyncio.Event()
    asyncio.run(run())
