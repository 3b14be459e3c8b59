"""The audit of a diagram by time integration, which shares no method with continuation.

Every attractor that a simulation reaches must be on the diagram, and every piece that is shown as stable must attract.
What the diagram lacks is handed back to be traced, and then looked for again.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Array
from ..dynamics.returning import Nudging
from ..dynamics.settling import Settled, Simulation, stay_positive
from ..dynamics.swarm import LONGEST, End, can_swarm, ends_of
from ..errors import BifurcError
from ..explore.diagram import Exploration
from ..model.frame import Frame
from ..results.records import Branch, Check, DiagramData, Finding
from ..steady.angles import Angles
from ..steady.search import in_continuum, random_states, snap_to_zero
from ..steady.starts import from_guess
from .claims import Claims

STARTS = 8  # at each parameter value
BUDGET = 60_000  # evaluations of f for one simulation
MOST_UNSETTLED = 3  # simulations at one value that reach nothing definite; the rest would most likely do the same
OUTSIDE = 1e-3  # typical sizes beyond a bound: more than the error of a simulation
MOST_STATES = 500  # the integrator needs a dense Jacobian
SEED = 20_011  # added to the user's, so that the starts are not those of the search


def refuse_audit(frame: Frame) -> None:
    """Raise if a diagram in this frame cannot be audited."""
    if len(frame.ranges) != 1:
        raise BifurcError("--check audits a diagram over one parameter; fix the other with --set, or leave it out")
    if frame.n > MOST_STATES:
        raise BifurcError(f"--check audits models of up to {MOST_STATES} states, and this has {frame.n}")


def audited(exploration: Exploration) -> DiagramData:
    """The diagram with what it had missed, and with the record of its check. A disagreement leaves it unfinished."""
    audit = _Audit(exploration)
    count = len(audit.claims.diagram.branches)
    finished = exploration.attempt(audit.run)
    diagram = exploration.result()
    check = Check(audit.probes, audit.disagreements, audit.others, max(len(diagram.branches) - count, 0))
    return replace(diagram, check=check, finished=diagram.finished and finished and not check.disagreements)


class _Audit:
    def __init__(self, exploration: Exploration) -> None:
        self.exploration, self.survey, self.frame = exploration, exploration.survey, exploration.survey.frame
        self.claims = Claims(self.frame, exploration.result())
        self.positive, self.angles = stay_positive(self.frame), Angles(self.frame)
        self.rng = np.random.default_rng(SEED + self.survey.settings.seed)
        self.probes = 0
        self.disagreements: list[Finding] = []
        self.others: list[Finding] = []

    def run(self) -> None:
        """Probe between the special points, again between those that this adds, and then beside each stable piece."""
        done: list[float] = []
        for _ in range(2):
            levels = [level for level in self.claims.levels() if level not in done]
            for level, starts in zip(levels, self._doubtful([list(self._starts(level)) for level in levels])):
                self.survey.progress(f"checking by simulation at {self.frame.place(np.array([level]))}")
                unsettled = 0
                for x in starts:
                    unsettled += unsettled < MOST_UNSETTLED and not self._probe(x)
            done += levels
        for branch, x, period, swing in self.claims.stable_solutions():
            if self._attracts(Nudging(self.frame, x, self.positive, period, swing)) is False:
                self._note(self.disagreements, "repels", x, period, branch)

    def _starts(self, level: float) -> Iterator[Array]:
        """The model's own, and seeded ones across the feasible region, with nothing absent."""
        frame, count = self.frame, STARTS * max(self.survey.settings.search, 1)
        own = frame.field.start[: frame.n]
        states = np.clip(random_states(frame, 4 * count, self.rng), -30 * frame.sizes, 30 * frame.sizes)
        # With a conserved total few of those are feasible, and the model's own start draws them inside.
        states = np.vstack([own, *(own + share * (states - own) for share in (1, 0.3, 0.03))])
        states += 1e-4 * frame.sizes * self.rng.random(states.shape) * (states == 0)
        points = np.column_stack([states, np.full(len(states), level)])
        yield from points[frame.feasible(points) & np.isfinite(frame.field.rhs_many(points)).all(axis=1)][:count]

    def _doubtful(self, groups: list[list[Array]]) -> list[list[Array]]:
        """The points of each group from which a solution must be looked at closely, after a swarm from all of them.

        The swarm serves where there are cycles, which make simulations long, and no jumps, on which its lanes stick.
        """
        frame, points = self.frame, [x for group in groups for x in group]
        cycles = any(branch.kind == "cycle" for branch in self.claims.diagram.branches)
        if not (points and cycles and can_swarm(frame)) or frame.field.piecewise:
            return groups
        ends = iter(ends_of(frame, np.array(points), self.positive, LONGEST, self._has))
        doubtful = [[end.x for end in islice(ends, len(group)) if not self._accounts_for(end)] for group in groups]
        self.probes += len(points) - sum(map(len, doubtful))
        return doubtful

    def _has(self, cycle: Settled) -> bool:
        return self._is_shown(self.claims.at_cycle(cycle))

    def _accounts_for(self, end: End) -> bool:
        """Whether the end of a lane needs no closer look: it is on the diagram, or is something that none shows."""
        if end.cycle is not None:
            return self._has(end.cycle)
        if end.fate in ("irregular", "unbounded"):
            self._note(self.others, end.fate, end.x)
            return True
        return end.fate == "merged" or (end.fate == "rest" and self._is_shown(self.claims.at_equilibrium(end.x)))

    def _probe(self, x: Array) -> bool:
        """Simulate from x, and compare where that ends with the diagram. False if it ends nowhere definite."""
        self.probes += 1
        simulation = Simulation(self.frame, x, self.positive, True)
        settled = simulation.attractor(BUDGET)
        if settled is not None and not self._has(settled):
            # It may only be passing slowly: see whether it repeats more closely, or goes on to something else.
            settled = self._strange_cycle(simulation, settled)
        if settled is None and simulation.fate == "rest":
            self._at_rest(simulation.x)
        elif settled is None:
            self._note(self.others, simulation.fate, simulation.x)
        return settled is not None or simulation.fate in ("rest", "unbounded")

    def _strange_cycle(self, simulation: Simulation, settled: Settled) -> Settled | None:
        """Deal with a repeating solution that is on no stable piece. None if it does not go on repeating."""
        swing = settled.high - settled.low
        nudging = Nudging(self.frame, settled.x, self.positive, settled.period, swing)
        if not nudging.converge():
            simulation.outlast(settled, 3 * BUDGET)
            return None
        settled = simulation.measured(nudging.x, nudging.period, settled)
        if self._is_outside(settled.x):
            self._note(self.others, "outside", settled.x)
        elif self._has(settled):
            return settled
        elif not self.frame.model.uses_time and nudging.in_family():
            self._note(self.others, "family", settled.x, settled.period)
        elif not self.exploration.cycles:
            self._note(self.others, "cycle", settled.x, settled.period)
        elif self._attracts(nudging):
            self._reconcile(settled)
        return settled

    def _at_rest(self, near: Array) -> None:
        frame = self.frame
        found = from_guess(frame, near, 30)
        x = min(found, key=lambda y: frame.distance(near, y), default=near)
        x = self.angles.wrapped(snap_to_zero(frame, x))
        if self._is_outside(x):
            self._note(self.others, "outside", x)
        elif self._is_shown(self.claims.at_equilibrium(x)):
            return
        elif in_continuum(frame, x):
            self._note(self.others, "family", x)
        elif self._attracts(Nudging(frame, x, self.positive)):
            self._reconcile(x)

    def _is_outside(self, x: Array) -> bool:
        return bool(self.frame.margins(x).max() > OUTSIDE)

    def _reconcile(self, attractor: Array | Settled) -> None:
        """Have an attractor that is on no stable piece traced, and record a disagreement if that does not help."""
        cycle = isinstance(attractor, Settled)
        x, period = (attractor.x, attractor.period) if isinstance(attractor, Settled) else (attractor, None)

        def pieces() -> list[tuple[Branch, int]]:
            return self.claims.at_cycle(attractor) if isinstance(attractor, Settled) else self.claims.at_equilibrium(x)

        self.exploration.adopt(attractor)
        self.claims = Claims(self.frame, self.exploration.result())
        if not pieces():
            self._note(self.disagreements, "missed cycle" if cycle else "missed equilibrium", x, period)
        elif not self._is_shown(pieces()):
            self._note(self.disagreements, "attracts", x, period, pieces()[0][0])

    def _attracts(self, nudging: Nudging) -> bool | None:
        verdict = nudging.attracts()
        self.probes += nudging.simulations
        return verdict

    @staticmethod
    def _is_shown(pieces: list[tuple[Branch, int]]) -> bool:
        """Whether one of these pieces may attract. An undecided one makes no claim that a simulation could refute."""
        return any(branch.stable[index] or branch.undecided[index] for branch, index in pieces)

    def _note(
        self, findings: list[Finding], kind: str, x: Array, period: float | None = None, branch: Branch | None = None
    ) -> None:
        """Record a finding, once for each kind, branch and parameter value."""
        parameters, name = {self.claims.name: float(x[-1])}, None if branch is None else branch.name
        if not any((f.kind, f.parameters, f.branch) == (kind, parameters, name) for f in findings):
            state = dict(zip(self.frame.model.states, self.frame.field.full_state(x).tolist()))
            findings.append(Finding(kind, parameters, state, period or None, name))
