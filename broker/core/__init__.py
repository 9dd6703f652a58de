"""From documents to messages, with no protocol in sight.

Source ─► offer ─► match ─► each subscription's queue ─► Destination
   ▲                                                          │
   └───────── commit, once every message is confirmed ◄───────┘
"""
