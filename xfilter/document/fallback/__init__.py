"""libxml2, through lxml, reads whatever the vector reader gives up on, and says what is wrong with it.

    tidy UTF-8 ─► splitter ─► run of tokens ─► replay + run ─► lxml ─► small tree ─► copier ─► tape

lxml shows nothing of a parser's state, so no parser lives longer than one run. Each run is parsed as a document of its
own, behind a replay of what it needs from the past: the declarations that it uses and the start tags that it closes.
So the fall-back can begin anywhere in a stream, and libxml2 piles up nothing on an endless one. A run with a fault is
read again in halves, until one token is left. The tape then holds exactly what came before that token.
"""
