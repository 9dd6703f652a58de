"""`xfilter demo`."""

import socket

import click


@click.command()
@click.option("--stay", is_flag=True, help="Keep the service and its console running until interrupted.")
@click.option("--listen", metavar="HOST:PORT", help="The broker's address.  [default: port 1883 with --stay, if free]")
@click.option(
    "--http", metavar="HOST:PORT|off", help="The console's address.  [default: port 8180 with --stay, if free]"
)
def demo(stay: bool, listen: str | None, http: str | None) -> None:
    """Run example subscriptions and documents through the real service.

    Nothing is left behind, and no setting of yours is read.
    """
    import asyncio
    from functools import partial
    from tempfile import TemporaryDirectory

    from broker.demo.tour import give_tour
    from broker.launch import run_until_stopped
    from broker.logs import start_logging
    from broker.settings.sources import check_settings

    start_logging()
    with TemporaryDirectory(prefix="xfilter-demo-") as data:
        settings = check_settings(
            {
                "data": data,
                "listen": listen or _loopback(1883 if stay else 0),
                "http": http or (_loopback(8180) if stay else "off"),
                "keep": "1h" if stay else None,
            }
        )
        asyncio.run(run_until_stopped(settings, partial(give_tour, stay=stay)))


def _loopback(port: int) -> str:
    """With port 0, which stands for any free one, if this one is taken."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        port = 0
    return f"127.0.0.1:{port}"
