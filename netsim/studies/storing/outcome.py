"""What came of one trial."""

from dataclasses import dataclass, field

from netsim.results.run import Run


@dataclass
class Outcome:
    """A run, or else the error that ended it."""

    run: Run | None = None
    error: str = ""
    traceback: str = ""
    warnings: list[str] = field(default_factory=list)
