from xfilter.limits import Limits

GLIMPSE_BYTES: int

class Builder:
    def __init__(self, lenient: bool, limits: Limits) -> None: ...
    @property
    def after_fault(self) -> bytes | None: ...
    @property
    def inside(self) -> tuple[str, int] | None: ...
