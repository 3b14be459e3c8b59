"""What the judge found."""

from collections import Counter
from dataclasses import dataclass, field

from ..problem import Special


@dataclass
class Verdict:
    faults: list[tuple[str, str]] = field(default_factory=list)  # the kind of each, and its particulars
    checks: int = 0
    abstentions: Counter[str] = field(default_factory=Counter)
    # The oracle's answers, for a saved case:
    points: list[Special] = field(default_factory=list)
    complete: list[str] = field(default_factory=list)
    probes: dict[float, dict[str, int]] = field(default_factory=dict)

    def require(self, holds: bool, kind: str, particulars: str) -> None:
        self.checks += 1
        if not holds:
            self.faults.append((kind, particulars))

    def abstain(self, check: str, count: int = 1) -> None:
        if count:
            self.abstentions[check] += count
