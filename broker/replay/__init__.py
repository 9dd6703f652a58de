"""Answer a new subscription over the archive, then hand it to the live matcher with no gap.

    archive ids:   1 ........ cursor ........ seam ........ last
                   sent       │  replayed     │  not replayed │ live from here

When a worker learns of a request with `since`, it notes a job, whose seam is the archive's last id, and leaves the
subscription out of live matching. Documents go on being archived, so its live matches wait on disk and hold up nobody.
Another process works through the archive, past the seam, until it is close to the end. The last step is taken while
no batch of documents runs, and ends the job. The cursor moves only over what the broker has acknowledged.
"""
