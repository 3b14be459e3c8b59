"""What is computed for one sample, in whichever process it lands."""

import hashlib
import json
import math
import pickle
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..core.marks import Type
from ..core.settings import Settings
from ..epidemic.assumptions import for_r0, prepared
from ..epidemic.generation import NextGeneration
from ..epidemic.stretch import Stretch
from ..epidemic.thresholds import SAMPLES, Scan, grid
from ..errors import BifurcError
from ..explore.diagram import compute_diagram
from ..interrupts import plain_interrupts
from ..jit import announcing_compilation, choosing
from ..model.assumed import Assumed
from ..model.frame import Frame
from ..model.model import Model
from ..model.system import System
from ..results.records import DiagramData, Point
from ..steady.starts import GOLDEN
from .carry.anchor import can_anchor, carried_points
from .design import Samples
from .mishaps import DIED, marked

NONE, FAILED, UNFINISHED = "none", "failed", "unfinished"  # the types of the rows that are no special point
THRESHOLD = "threshold"  # the name of a branch point at R0 = 1
MAX_TEXT = 400  # characters of a reason
MOST_IDLE = 4  # anchors of a block that serve no other sample, after which the rest get diagrams of their own
# In a plane these only mark where a scan happened to cross a curve.
_CODIMENSION_ONE = (Type.LP, Type.BP, Type.HB, Type.LPC, Type.PD, Type.NS, Type.BPC, Type.HOM)
_ONE_AT_A_TIME = threading.Lock()  # a Dask worker's threads share the compiled model, and its work space


class Row(NamedTuple):
    """`numbers` are the varied parameters and then the job's `extra`; NaN where there is none."""

    numbers: tuple[float, ...]
    type: str
    point: str = ""
    direction: str = ""
    criticality: str = ""
    reason: str = ""
    warning: str = ""


Task = dict[int, dict[str, float]]  # the values of one sample, or of a block of them, by index
Outcome = tuple[int, list[Row]]


@dataclass(frozen=True, eq=False)
class Job:
    """The diagram of a model over `vary`, or with `r0` its thresholds alone."""

    model: System
    vary: dict[str, tuple[float, float]]
    r0: bool
    cycles: bool
    settings: Settings
    compiled: bool = False  # by the size of the sweep, so that no rounding depends on what a process has loaded

    @property
    def extra(self) -> str:
        """The column that follows the parameters."""
        return "R0" if self.r0 else "period"

    def check(self) -> None:
        """Refuse now what would make every sample fail."""
        if not self.vary and not self.r0:
            example = next(iter(self.model.parameters), "NAME")
            raise BifurcError(f"no parameter to vary: name one and its range, as in --vary {example}=0:1")
        if len(self.vary) > (1 if self.r0 else 2):
            what = "R0 is followed over one parameter" if self.r0 else "a diagram varies one or two parameters"
            raise BifurcError(f"{what}, not {len(self.vary)} ({', '.join(self.vary)})")
        if self.r0:
            self._generation(for_r0(self.model, self.vary)[0].assumed)
        elif self.model.uses_time and not self.cycles:
            raise BifurcError("a forced model has only periodic responses, so cycles cannot be left out")

    @property
    def can_carry(self) -> bool:
        """Whether one sample's diagram may serve others."""
        plain = isinstance(self.model, Model) and not self.model.uses_time and self.settings == Settings()
        return plain and len(self.vary) == 1 and not self.r0

    def outcomes(self, task: Task) -> Iterator[Outcome]:
        """That of a single sample. Of a block, those of its anchors and of the samples that they can be carried to."""
        waiting, idle = dict(task), 0
        frames: dict[int, Frame] = {}
        while waiting and idle < MOST_IDLE:
            index = list(waiting)[int(idle * GOLDEN % 1 * len(waiting))]  # away from those that were of no use
            diagrams: list[DiagramData] = []
            yield index, self.rows(waiting.pop(index), diagrams)
            found = self.carried(diagrams[0], waiting, frames) if diagrams and waiting else {}
            yield from ((key, self.point_rows(points)) for key, points in found.items())
            waiting = {key: values for key, values in waiting.items() if key not in found}
            idle += not found

    def carried(self, diagram: DiagramData, waiting: Task, frames: dict[int, Frame]) -> dict[int, list[Point]]:
        """A sample that is in any trouble is left out, and its own diagram will tell of it."""
        with self._at_work(), suppress(ArithmeticError, MemoryError, np.linalg.LinAlgError):
            frame = Frame(diagram.model, self.vary)
            if can_anchor(diagram, frame):
                for key in (key for key in waiting if key not in frames):
                    with suppress(ArithmeticError, ValueError, BifurcError):
                        frames[key] = Frame(prepared(self.model.with_values(waiting[key]), self.vary), self.vary)
                return carried_points(diagram, frame, {key: frames[key] for key in waiting if key in frames})
        return {}

    def rows(self, values: Mapping[str, float], diagrams: list[DiagramData]) -> list[Row]:
        """One or more rows, whatever happens: a sample must not end the sweep. Its diagram is added to `diagrams`."""
        try:
            model = self.model.with_values(values)
            with self._at_work():
                return self._thresholds(model) if self.r0 else self._diagram(model, diagrams)
        except BifurcError as error:
            return [self.remark(FAILED, marked(str(error), error))]
        except Exception as error:
            return [self.remark(FAILED, marked(f"{type(error).__name__}: {error}", error))]

    def remark(self, kind: str, reason: str = "", extra: float = math.nan) -> Row:
        return Row((*[math.nan] * len(self.vary), extra), kind, reason=_one_line(reason))

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        telling = announcing_compilation(None, "compiling kernels for the sweep, which are kept for later runs")
        with np.errstate(all="ignore"), plain_interrupts(), choosing(self.compiled), telling:
            yield

    def point_rows(self, points: Sequence[Point]) -> list[Row]:
        return self._named(points) or [self.remark(NONE)]

    def lost(self, task: Task) -> list[Outcome]:
        """For a task that kills its worker. The samples of a block are still to be tried one by one."""
        return [(index, [self.remark(FAILED, DIED)]) for index in task if len(task) == 1]

    def _diagram(self, model: System, diagrams: list[DiagramData]) -> list[Row]:
        diagram = compute_diagram(prepared(model, self.vary), self.vary, cycles=self.cycles, settings=self.settings)
        if any(warning.startswith("interrupted") for warning in diagram.warnings):
            raise KeyboardInterrupt  # half a diagram must not be kept as this sample's
        diagrams.append(diagram)
        left_out = (Type.EP, *(_CODIMENSION_ONE if len(self.vary) > 1 else ()))
        rows = self._named([point for point in diagram.points if point.feasible and point.type not in left_out])
        warning = "; ".join(text for text in diagram.warnings if text not in model.warnings)
        if not diagram.finished:
            return [*rows, self.remark(UNFINISHED, warning or "a branch could not be followed to its end")]
        return [row._replace(warning=_one_line(warning)) for row in rows or [self.remark(NONE)]]

    @cached_property
    def _generations(self) -> dict[Assumed, Any]:
        return {}

    def _generation(self, assumed: Assumed) -> Any:
        if assumed not in self._generations:
            model = self.model.assuming(assumed) if isinstance(self.model, Model) else self.model
            self._generations[assumed] = NextGeneration(model)
        return self._generations[assumed]

    @cached_property
    def _stretch(self) -> Callable[[Assumed], Stretch]:
        return cache(lambda assumed: Stretch(self._generation(assumed), *self.vary))

    def _thresholds(self, model: System) -> list[Row]:
        assert isinstance(model, Model)
        model = for_r0(model, self.vary)[0]
        if not self.vary:
            invasion = self._generation(model.assumed).at(model)
            if math.isnan(invasion.value):
                return [self.remark(FAILED, f"R0 is undefined: {invasion.reason}")]
            return [self.remark(NONE, extra=invasion.value)]
        ((name, ends),) = self.vary.items()
        scan, values = (
            Scan(self._generation(model.assumed), model, name),
            grid(*ends, SAMPLES // 3 if model.uses_time else SAMPLES),
        )
        if not model.uses_time:
            scan.screen(self._stretch(model.assumed), values)
        r0 = scan.at(model.parameters[name]).value
        rows = self._named(scan.thresholds(values), r0)
        doubtful = (value for value in values.tolist() if value not in scan.screened)
        gaps = [item.reason for item in map(scan.at, doubtful) if math.isnan(item.generation)]
        if len(gaps) == len(values) and not rows and math.isnan(r0):
            return [self.remark(FAILED, f"R0 is undefined: {gaps[0]}")]
        warning = f"the next-generation method fails in some of the range: {gaps[0]}" if gaps else ""
        return [row._replace(warning=_one_line(warning)) for row in rows or [self.remark(NONE, extra=r0)]]

    def _named(self, points: Sequence[Point], r0: float | None = None) -> list[Row]:
        """Rows in order along the range.

        The first of two Hopf points is "HB 1 of 2" and a lone one Type.HB, since nothing says which of the two a lone
        one is. Statistics are kept apart by these names.
        """
        ordered = sorted(points, key=lambda point: ([point.parameters[name] for name in self.vary], point.type))
        families = [THRESHOLD if self.r0 or (p.type == Type.BP and p.direction) else p.type for p in ordered]
        totals, seen, rows = Counter(families), Counter[str](), []
        for point, family in zip(ordered, families):
            seen[family] += 1
            name = family if totals[family] == 1 else f"{family} {seen[family]} of {totals[family]}"
            numbers = (*(point.parameters[key] for key in self.vary), point.period or math.nan if r0 is None else r0)
            rows.append(
                Row(tuple(map(float, numbers)), point.type, name, point.direction or "", point.criticality or "")
            )
        return rows

    def fingerprint(self, samples: Samples) -> str:
        """A short name that changes with anything that would change a row."""
        tables = {key: value for key, value in self.model.to_dict().items() if key not in ("title", "source", "vary")}
        if not isinstance(self.model, Model):  # a Python function is known only by what it returns
            field = self.model.field(reduced=False)
            probe = self.model.rough_sizes() * np.linspace(0.3, 0.7, field.size)
            with np.errstate(all="ignore"):
                tables["rates"] = [f"{rate:.9g}" for rate in field.rhs(probe)]
        chosen = {f.name: value for f in fields(Settings) if (value := getattr(self.settings, f.name)) != f.default}
        text = json.dumps([tables, self.vary, self.r0, self.cycles, chosen, samples.names], default=str)
        digest = hashlib.sha256(text.encode())
        digest.update(np.ascontiguousarray(samples.values, "<f8").data)
        return f"s{digest.hexdigest()[:10]}"  # the letter keeps a spreadsheet from reading it as a number

    def packed(self) -> bytes:
        """The job as it travels to a worker."""
        import cloudpickle

        try:
            return cloudpickle.dumps((__version__, [getattr(self, field.name) for field in fields(self)]))
        except (TypeError, pickle.PicklingError) as error:
            raise BifurcError(f"the model cannot be sent to other processes ({error}); use workers=1") from None


def _one_line(text: str) -> str:
    return " ".join(text.split())[:MAX_TEXT]


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Job:
    """Kept, so that a worker compiles the model once."""
    version, parts = pickle.loads(packed)
    if version != __version__:
        raise BifurcError(f"a worker has bifurc {__version__}, and the sweep was started with {version}")
    return Job(*parts)


def work(packed: bytes, tasks: Sequence[Task]) -> list[Outcome]:
    """What a worker runs."""
    with _ONE_AT_A_TIME:
        job = _unpacked(packed)
        return [outcome for task in tasks for outcome in job.outcomes(task)]
