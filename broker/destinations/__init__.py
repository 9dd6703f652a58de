"""What a request's `to` and `history` lead to.

                 ┌─► its own topic, or another on MQTT or Kafka ─► confirmed by the broker
    a match ─────┼─► history ──┐
                 └─► a webhook ┴─► the match log ─► confirmed by the commit
                                        └─► sender ─► POST, until it is taken or given up

No document waits for a webhook, only for the log.
"""

from broker.destinations.named import NamedDestinations

__all__ = ["NamedDestinations"]
