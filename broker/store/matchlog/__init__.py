"""The match log: matches that are kept, as an owner's history or until a webhook has them.

An entry is in one queue of one owner:

    history ────────────────────────────────────────────► dropped
                 too old, or over the limit
    waiting:HOOK ─────────────────────► given_up:HOOK ──► dropped
      │       ▲                              │
      │       └───────── sent again ─────────┘
      └─► delivered

Each owner has a counter of ids, which therefore say nothing about other owners. It is raised under the writers' lock,
so ids commit in their order whichever worker appends them: a reader that has reached an id has missed none below it.

Functions take the database first. Those that change it are for `Store.transact`, the others for `Store.query`.
"""
