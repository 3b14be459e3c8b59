"""AUTO-07p, scripted to trace the branches of a diagram that bifurc has computed.

Each branch is one run. It starts from a converged point or from a label of an earlier run, stops at the step that
reaches the branch's far end, and takes the cheapest rung of the ladder that locates the branch's reference points
as well as bifurc does.
"""

import itertools
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import auto_runs
import numpy as np
from auto_runs import Label
from cases import FOUND, Case, Result, Special, equilibrium, specials
from clocks import process_time, whole_process

from bifurc import Model
from bifurc.arrays import Array
from bifurc.formats.auto.problem import PERIOD, AutoProblem
from bifurc.formats.auto.start import state_sizes
from bifurc.results.records import Branch, DiagramData, Point

STEPS = (0.5, 0.2, 0.05, 0.01)  # DSMAX, where the range and each state's size count 1
TOLERANCES = (1e-6, 1e-8, 1e-10, 1e-12)  # EPSL and EPSU; EPSS is 100 times larger, as AUTO's manual advises
MESHES = (10, 20, 40, 80, 160)  # NTST, with 4 collocation points
# No more is asked of AUTO than this, even where bifurc does better. AUTO writes 11 digits.
ACCURACY = {"equilibrium": 1e-9, "cycle": 1e-7}
ARRIVED = 0.05  # the distance from a branch's end, in the same units as the steps, at which a run has got there
KINDS = ("equilibrium", "cycle", "LP", "HB")  # in the order of the runs
_ON_CYCLES = {"LP": "LPC", "BP": "BPC", "TR": "NS", "PD": "PD"}


class Rung(NamedTuple):
    step: float
    tolerance: float
    mesh: int
    sign: int

    def cost(self) -> float:
        """A rough one, to order the search: a step's length is mostly set by Newton's method, not by DSMAX."""
        return self.mesh * -math.log10(self.tolerance) / math.sqrt(self.step)


def ladder(kind: str, signs: Sequence[int] = (1,)) -> list[Rung]:
    tolerances, meshes = (TOLERANCES[:3], MESHES) if kind == "cycle" else (TOLERANCES, MESHES[:1])
    return sorted(itertools.starmap(Rung, itertools.product(STEPS, tolerances, meshes, signs)), key=Rung.cost)


@dataclass(frozen=True)
class Job:
    """One run: how it starts, and the path of (parameters, further coordinates) that it should take."""

    name: str
    kind: str
    start: dict[str, Any]
    signs: tuple[int, ...]
    route: Array
    wanted: list[tuple[dict[str, Any], float]]  # reference points, each with the error allowed
    homoclinic: bool


@dataclass(frozen=True)
class Attempt:
    faults: tuple[int, bool, int]  # points missed, whether it fell short of the end, points located less well
    seconds: float
    rung: Rung
    constants: dict[str, Any]


class Script:
    """AUTO on one case. `rungs` holds the choices of earlier searches by job, and gets the new ones."""

    def __init__(self, case: Case, diagram: DiagramData, folder: Path, rungs: dict[str, Any]) -> None:
        assert isinstance(diagram.model, Model)
        self.case, self.diagram, self.model, self.folder, self.rungs = case, diagram, diagram.model, folder, rungs
        self.problem, self.sizes = AutoProblem(self.model, case.vary), state_sizes(diagram)
        self.points = {point.label: point for point in diagram.points}
        self.branches = [branch for kind in KINDS for branch in diagram.branches if branch.kind == kind]
        auto_runs.compile_problem(self.problem.fortran(self.model.initial, every_parameter=False), folder)
        self.rewind()

    def rewind(self) -> None:
        """Forget the runs so far."""
        self.unclaimed = {
            self.diagram.points[j].label: (self.case.points[i], error)
            for i, (j, error) in self.case.matches(specials(self.diagram), self.case.points).items()
        }
        self.restarts: list[tuple[str, Label, Special]] = []

    def result(self, repeats: int, wanted: Sequence[Any], setting: Callable[[str], Rung] | None = None) -> Result:
        """Every branch on its own best rung, or on the `setting` for its kind."""
        self.rewind()
        found: list[Special] = []
        warm, process, steps, memory, notes = 0.0, 0.0, 0, [], []
        for branch in self.branches:
            jobs = list(self.jobs(branch))
            notes += [] if jobs else [f"{branch.name} left out"]
            for job in jobs:
                best = self.search(job) if setting is None else self.attempt_as_given(job, setting(job.kind))
                seconds = auto_runs.warm_time(best.constants, self.folder, repeats)
                found += self.keep(job)
                warm, steps = warm + seconds, steps + best.constants["NMX"]
                command = auto_runs.command(best.constants, self.folder)
                process += process_time(command, self.folder)
                memory.append(whole_process(command, self.folder)[1] or 0.0)
                notes += [f"{job.name} short"] * best.faults[1] + [f"{job.name} less exact"] * bool(best.faults[2])
        peak = max(memory, default=0.0) or None
        note = "; ".join([f"{steps} steps", *notes])
        return Result(self.case.score(found, wanted), warm, process, peak, note, failed=warm == 0)

    def jobs(self, branch: Branch) -> Iterator[Job]:
        if branch.vertical or len(branch) < 3:  # AUTO cannot start along a line at one parameter value
            return
        columns = [branch.parameters[name] for name in self.case.vary]
        states = [branch.state.get(name) for name in self.problem.states]
        route = self.scaled(columns, states, branch.period if branch.kind == "cycle" else None)
        first, start, signs = self.cycle_start(branch) if branch.kind == "cycle" else self.steady_start(branch)
        for order, end in ((range(first, len(branch)), 1), (range(first, -1, -1), 0)):
            if not start or len(order) < 3:
                continue
            passed = [int(branch.labels[i]) for i in (order[1:] if branch.ends[end] == "homoclinic" else order[1:-1])]
            claimed = [self.unclaimed.pop(label) for label in passed if label in self.unclaimed]
            floor = ACCURACY.get(branch.kind, ACCURACY["equilibrium"])
            wanted = [
                (point, point["rtol"] if point["type"] == "HOM" else min(point["rtol"], max(floor, 2 * error)))
                for point, error in claimed
            ]
            heading = 1 if columns[0][order[1]] >= columns[0][first] else -1
            name = branch.name + "'" * (end == 0 and first < len(branch) - 3)
            homoclinic = branch.ends[end] == "homoclinic"
            yield Job(name, branch.kind, start, signs or (heading,), route[order], wanted, homoclinic)

    def scaled(self, parameters: Sequence[Array], states: Sequence[Any], period: Array | None) -> Array:
        """The coordinates in which two paths are compared. AUTO lists five states at most beside two parameters."""
        columns = [(p - low) / (high - low) for p, (low, high) in zip(parameters, self.case.vary.values())]
        if period is not None:
            return np.column_stack([*columns, np.log(np.abs(period)) / 3])
        return np.column_stack([*columns, *(u / self.sizes[name] for name, u in zip(self.problem.states[:5], states))])

    def steady_start(self, branch: Branch) -> tuple[int, dict[str, Any], tuple[int, ...]]:
        """A branch of equilibria starts next to one end. A curve starts in its middle, clear of degenerate ends."""
        regular = np.flatnonzero(branch.labels == 0)
        if not len(regular):
            return 0, {}, ()
        index = int(regular[0 if branch.kind == "equilibrium" else len(regular) // 2])
        start: dict[str, Any] = {
            "U": {i: float(branch.state[name][index]) for i, name in enumerate(self.problem.states, 1)},
            "PAR": {k: float(branch.parameters[name][index]) for k, name in enumerate(self.case.vary, 1)},
        }
        if branch.kind == "equilibrium":
            return index, start, ()
        if branch.period is not None:
            start["PAR"][PERIOD] = float(branch.period[index])
        auto_runs.save_start({**self.constants(), **start}, branch.kind, branch.name, self.folder)
        return index, {"s": branch.name, "IRS": 1, "ISW": 2, "ICP": [1, 2], "ILP": 0}, (1, -1)

    def constants(self) -> dict[str, Any]:
        """The scaled problem, without names and diagnostics."""
        given = {k: v for k, v in self.problem.constants(self.sizes).items() if k not in ("unames", "parnames")}
        return {**given, "IID": 0, "MXBF": 0, "NPR": 99999}

    def cycle_start(self, branch: Branch) -> tuple[int, dict[str, Any], tuple[int, ...]]:
        """From the Hopf point, period doubling or branch point that an earlier run has labelled, else from an orbit."""
        assert branch.period is not None
        common = {"IPS": 2, "ICP": [1, PERIOD]}
        labelled = [(int(i), self.points[branch.labels[i]]) for i in np.flatnonzero(branch.labels)]
        for kind in ("HB", "PD", "BPC"):
            for index, point in labelled:
                restart = self.restart(point) if point.type == kind and point.branch != branch.name else None
                if restart is not None:
                    switch = {"s": restart[0], "IRS": restart[1].number, "ISW": 1 if kind == "HB" else -1}
                    return index, {**common, **switch}, (1, -1) if kind == "BPC" else (1,)
        for index, point in sorted(labelled, key=lambda item: (item[1].type != "EP", item[1].period or 0.0)):
            if point.orbit is not None and point.type != "HOM":
                name = f"orbit{point.label}"
                (self.folder / f"{name}.dat").write_text(self.problem.orbit_data(point.orbit.time, point.orbit.state))
                return index, {**common, "dat": name, "PAR": dict(enumerate(point.parameters.values(), 1))}, ()
        return 0, {}, ()

    def restart(self, point: Point) -> tuple[str, Label] | None:
        def distance(item: tuple[str, Label, Special]) -> float:
            gaps = (abs(value - point.state[name]) / self.sizes[name] for name, value in item[2].state.items())
            return self.case.error(item[2], vars(point)) + FOUND * max(gaps, default=0.0)

        nearest = min(self.restarts, key=distance, default=None)
        return nearest[:2] if nearest and distance(nearest) <= 2 * FOUND else None

    def search(self, job: Job) -> Attempt:
        key = f"{self.case.name} {self.case.needs} {job.name} {len(job.wanted)} {job.route[-1].round(1).tolist()}"
        if key in self.rungs:
            return self.attempt(job, Rung(*self.rungs[key]))
        attempts, ceiling = [], math.inf
        for rung in ladder(job.kind, job.signs):
            if rung.cost() > ceiling:
                break
            attempts.append(self.attempt(job, rung))
            if not any(attempts[-1].faults):
                ceiling = min(ceiling, 3 * rung.cost())
        fewest = min(attempt.faults for attempt in attempts)
        finalists = sorted((a for a in attempts if a.faults == fewest), key=lambda a: a.seconds)[:5]
        best = min(finalists, key=lambda attempt: auto_runs.warm_time(attempt.constants, self.folder, 1))
        self.rungs[key] = best.rung
        return best

    def attempt_as_given(self, job: Job, rung: Rung) -> Attempt:
        """On one rung, in the better direction, asked only for the tolerances of the reference cases."""
        lenient = replace(job, wanted=[(point, point["rtol"]) for point, _ in job.wanted])
        attempts = (self.attempt(lenient, rung._replace(sign=sign)) for sign in job.signs)
        return min(attempts, key=lambda attempt: (attempt.faults, attempt.constants["NMX"]))

    def attempt(self, job: Job, rung: Rung) -> Attempt:
        """Run well past the end, then cut the run at the step that got there."""
        length = np.linalg.norm(np.diff(job.route, axis=0), axis=1).sum()
        stops: dict[int, list[float]] = dict(enumerate(map(list, self.case.vary.values()), 1))
        if job.homoclinic:
            stops[PERIOD] = [math.exp(3 * job.route[-1, -1])]
        constants = {
            **self.constants(),
            **{"NMX": int(400 + 4 * length / rung.step), "NTST": rung.mesh},
            **{"DS": rung.sign * rung.step / 10, "DSMAX": rung.step, "UZSTOP": stops},
            **{"EPSL": rung.tolerance, "EPSU": rung.tolerance, "EPSS": 100 * rung.tolerance},
            **job.start,
        }
        seconds = auto_runs.run(constants, self.folder)
        rows, count = auto_runs.path(self.folder), len(self.case.vary)
        if len(rows) < 2:
            return Attempt((len(job.wanted) + 1, True, 0), seconds, rung, constants)
        states, last = rows.T[2:], rows[:, -1]  # the last column is the period, or the second parameter
        route = self.scaled([rows[:, 0], last][:count], states, last if job.kind == "cycle" else None)
        steps, gap = _arrival(route, job.route[-1], length)
        every = self.reported(job)
        # A point close to the end may be met just after the nearest step.
        needed = self.case.matches([point for _, point in every], [point for point, _ in job.wanted])
        steps = max([steps, *(every[j][0].step + 1 for j, _ in needed.values() if every[j][0].step <= 1.5 * steps)])
        matched = self.case.matches([p for label, p in every if label.step <= steps], [p for p, _ in job.wanted])
        rough = sum(error > job.wanted[i][1] for i, (_, error) in matched.items())
        faults = (len(job.wanted) - len(matched), gap > ARRIVED, rough)
        return Attempt(faults, seconds * min(1, steps / len(rows)), rung, {**constants, "NMX": steps})

    def reported(self, job: Job) -> list[tuple[Label, Special]]:
        """The special points of the last run."""
        found = []
        for label in auto_runs.labels(self.folder):
            parameters = {name: label.par[k] for k, name in enumerate(self.case.vary, 1)}
            if job.kind != "cycle":
                point = equilibrium(self.model, label.type, parameters, label.u[: self.problem.field.size])
                double = replace(point, type="HH")  # AUTO labels a double Hopf point ZH
                renamed = label.type == "ZH" and self.case.matches([double], self.case.points)
                found.append((label, double if renamed else point))
            elif label.type in _ON_CYCLES:
                found.append((label, Special(_ON_CYCLES[label.type], parameters, {}, label.par[PERIOD])))
            elif job.homoclinic and label.type in ("UZ", "EP", "MX") and label.step > 1:
                found.append((label, Special("HOM", parameters, {}, label.par[PERIOD])))
        return found

    def keep(self, job: Job) -> list[Special]:
        """Save the last run's solutions for later runs to start from."""
        found, name = self.reported(job), f"run{len(self.restarts)}"
        if found:
            shutil.copy(self.folder / "fort.8", self.folder / f"s.{name}")
        self.restarts += [(name, label, point) for label, point in found]
        return [point for _, point in found]


def distances(route: Array, point: Array) -> Array:
    """From `point` to each segment of a path."""
    starts, moves = route[:-1], np.diff(route, axis=0)
    along = np.clip(((point - starts) * moves).sum(axis=1) / np.maximum((moves**2).sum(axis=1), 1e-300), 0, 1)
    return np.nan_to_num(np.linalg.norm(starts + along[:, None] * moves - point, axis=1), nan=np.inf)


def _arrival(route: Array, end: Array, length: float) -> tuple[int, float]:
    """The number of steps to the first close approach to `end` in the second half of the way, and its distance."""
    gaps, lengths = distances(route, end), np.linalg.norm(np.diff(route, axis=0), axis=1)
    gaps[np.cumsum(lengths) < length / 2] += 1
    index = int(np.argmax(gaps <= ARRIVED)) if gaps.min() <= ARRIVED else int(gaps.argmin())
    while index + 1 < len(gaps) and gaps[index + 1] < gaps[index]:
        index += 1
    return index + 2, float(gaps[index])
