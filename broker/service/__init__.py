"""The running service.

    broker ─► documents inbox ─┐                  ┌─► matcher process ─► outbox ─► broker ─► acknowledge the document
                               ├─► one at a time ─┤
    broker ─► requests inbox ──┘                  └─► check, store ────► outbox ─► broker ─► acknowledge the request

Batches of documents and of requests take turns, oldest first, so every batch of documents sees one set of
subscriptions. A batch is whatever arrived during the turn before: one message when idle, hundreds under load.
"""

from broker.service.service import Service

__all__ = ["Service"]
