from enum import IntEnum

class Ending(IntEnum):
    NOT_YET = 0
    CLOSED = 1
    INTERRUPTED = 2
    TEXT_BEFORE_ROOT = 3

class Extent:
    at: int
    root_at: int
    namesake_at: int
    stray_end_at: int
    broken: bool
    declared: bool
    has_namesake: bool
    namesake_starts_line: bool
    namesake_closed: bool
    root: bytes
    def __init__(self, skips_text: bool) -> None: ...
