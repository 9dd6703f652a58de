"""From documents to messages, with no protocol in sight.

    Source ─► pipeline ─► scheduler ─► sequencer ─► dispatcher ─► queue ─► Destination
       ▲      catches up,  feeds take   keeps order  picks the     feeds take    │
       │      archives     turns        across feeds destinations  turns         │
       └──────────────── commit, once every message is confirmed ◄───────────────┘

When nothing is in the way, a batch passes through all of it within the call that offers it.
"""
