"""Answer a new subscription over the archive, then hand it to the live matcher with no gap.

    archive ids:   1 ........ cursor ........ seam ........ last
                   sent       │  replayed     │  not replayed │ live from here

When a worker learns of a request with `since`, it notes a job, whose seam is the archive's last id, and leaves the
subscription out of live matching. Documents go on being archived, so its live matches wait on disk and hold up nobody.
A thread works through the archive, past the seam, until it is close to the end. The last step is taken while no
document is archived, and ends the job. A document is archived before it is matched, so its id says which of the two
owes the subscription its match. The cursor moves only over what has been confirmed.
"""
