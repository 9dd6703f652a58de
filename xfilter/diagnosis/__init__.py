"""Why does it not match? Evaluates ever longer parts of a query on the tape, and looks at what is there instead."""

from xfilter.diagnosis.diagnose import diagnose
from xfilter.diagnosis.results import Diagnosis, Fix, Stage

__all__ = ["Diagnosis", "Fix", "Stage", "diagnose"]
