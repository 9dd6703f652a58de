"""The topic table on an MQTT broker: the service's side of it.

    in/<feed>, inputs ─► source ─► the core ─► destination ─┐
    subscriptions/... ─► requests ─► the service ───────────┼─► one outbox ─► matches/, status/, rejected/
                                                  gateway ──┘

Documents, requests and all that is sent each have a connection, so that none waits behind another's backlog.
"""
