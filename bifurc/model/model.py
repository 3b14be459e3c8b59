"""A model written as expressions."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from ..errors import BifurcError
from .assumed import Assumed
from .conservation import Law, conservation_laws
from .equations import Equations, SymbolicField
from .expressions import modular
from .expressions.compiled import Function, Program
from .expressions.derivatives import jacobian
from .expressions.graph import TIME, ZERO, Node, ordered, substitute, symbol
from .expressions.singularities import remove_singularities
from .expressions.sympy_equations import are_sympy_equations, from_equations, to_equations
from .functions.model import FunctionModel
from .system import System, table
from .written import WrittenSystem, constant_of, only_keys, texts_of

TABLES = ("equations", "definitions", "parameters", "initial", "bounds", "vary", "epidemic", "forcing", "noise")
_KEYS = ("title", "source", "ignore_case", *TABLES)
STRENGTH = "forcing strength"  # an internal parameter; no name of a user's has a space
AVERAGED_TIMES = 12
MAX_KEPT_PROGRAMS = 32  # a sweep over a stoichiometric weight makes new laws for every sample
CANCELLED = 1e-9  # beside its terms, a total's rate of change that is this small is zero


class Model(WrittenSystem):
    """A system of ordinary differential equations. The arguments are the tables of a model file.

    >>> Model({"x": "r*x*(1 - x/K)"}, parameters={"r": 1, "K": 10}, initial={"x": 3})
    Model(states: x; parameters: r, K)

    An expression is text or a SymPy expression, and `equations` may be a list of Eq(x(t).diff(t), ...).
    An initial value may be an expression in the parameters.
    `forcing` without a period allows any use of `t`, for simulation only.
    """

    _whole: Self | None = None  # the model as it was written, if something is `assumed` in this one

    def __init__(
        self,
        equations: Mapping[Any, Any] | Sequence[Any],
        parameters: Mapping[Any, Any] | None = None,
        *,
        definitions: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        bounds: Mapping[Any, Any] | None = None,
        vary: Mapping[Any, Any] | None = None,
        epidemic: Mapping[str, Any] | None = None,
        forcing: Mapping[str, Any] | None = None,
        noise: Mapping[Any, Any] | None = None,
        title: str = "",
        source: str = "",
        ignore_case: bool = False,
    ) -> None:
        for key, line in (("title", title), ("source", source)):
            if not isinstance(line, str):
                raise BifurcError(f"{key}: expected one line of text in quotes")
        self.title, self.source, self.ignore_case = title, source, bool(ignore_case)
        if are_sympy_equations(equations):
            equations, defined = from_equations(equations)
            for name in defined.keys() & table(definitions, "[definitions]").keys():
                raise BifurcError(f"[definitions] {name}: it is defined among the equations too")
            definitions = {**defined, **table(definitions, "[definitions]")}
        self.equations, self.definitions = texts_of(equations, "[equations]"), texts_of(definitions, "[definitions]")
        if not self.equations:
            raise BifurcError('the model has no [equations]; write one line for each state, as in x = "r*x - x^2"')
        self.states = tuple(self.equations)
        self.parameters = {k: constant_of(v, f"[parameters] {k}") for k, v in table(parameters, "[parameters]").items()}
        self.names = self._read_names()
        self.state_symbols = [symbol(name) for name in self.states]
        # `rhs` is as written; `regular_rhs` has the same values, and also holds at removable singularities.
        self.rhs = [self.expression(text, f"[equations] {name}") for name, text in self.equations.items()]
        self.regular_rhs = remove_singularities(self.rhs)
        self._set_ranges(bounds, vary)
        self._read_initial(initial)
        self._read_epidemic(epidemic)
        self.noise = self._by_state(texts_of(noise, "[noise]"), "[noise]")
        for name, text in self.noise.items():
            self.expression(text, f"[noise] {name}")
        self._read_forcing(forcing)
        self.jacobian_rows = jacobian(self.regular_rhs, self.state_symbols)
        self._equations: dict[Any, Equations] = {}
        self._laws: dict[Any, tuple[Law, ...]] = {}
        self._blended: dict[str, Any] = {}
        self.derived: dict[Any, Any] = {}  # what other modules build from the equations alone, shared with copies
        self._values_changed(set())

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> Model:
        """The model in the tables of a file, or of `to_dict`."""
        written = {key: value for key, value in table(tables, "the model").items() if key != "assumed"}
        model = cls(**{"equations": {}, **only_keys(written, _KEYS, "the model")})
        assumed = only_keys(table(tables.get("assumed"), "[assumed]"), list(vars(Assumed())), "[assumed]")
        for key, names in assumed.items():
            if not isinstance(names, list) or len(names) >= len(model.states) + (key != "tallies"):
                raise BifurcError(f"[assumed] {key}: expected a list of some of the states")
            assumed[key] = tuple(model.resolve(str(name), model.states, "state", f"[assumed] {key}") for name in names)
        return model.assuming(Assumed(**assumed))

    @staticmethod
    def from_function(
        f: Callable[..., Any],
        initial: Any,
        parameters: Any = None,
        jacobian: Callable[..., Any] | None = None,
        **more: Any,
    ) -> System:
        """The model u' = f(u, p), for a Python function on arrays.

        `initial` is an array of any shape, or values by name. `parameters` is a number (named "p"), a sequence ("p0",
        "p1", ...) or values by name, which f may take as p["a"], p.a or arguments of those names. `jacobian(u, p)`
        gives f_u, dense or sparse. The other keywords are `sparsity` (the pattern of f_u), `states` (their names),
        `bounds` (by name, or one pair for all), `vary`, `infected` and `title`.

        f may also be the f(t, y, *args) of `solve_ivp` or the f(y, t, *args) of `odeint`. The argument named t tells
        which; if there is none, pass `signature="solve_ivp"` or `signature="odeint"`.
        """
        return FunctionModel(f, initial, parameters, jacobian, **more)

    def to_dict(self) -> dict[str, Any]:
        if self._whole is not None:
            assumed = {key: list(names) for key, names in vars(self.assumed).items() if names}
            return {**self.whole().to_dict(), "assumed": assumed}
        tables: dict[str, Any] = {
            "title": self.title,
            "source": self.source,
            "ignore_case": self.ignore_case,
            "equations": dict(self.equations),
            "definitions": dict(self.definitions),
            "parameters": dict(self.parameters),
            "initial": {**self.initial, **self.initial_expressions},
            "bounds": {name: list(ends) for name, ends in self.bounds.items()},
            "vary": {name: list(ends) for name, ends in self.vary.items()},
            "epidemic": {k: v for k, v in self._epidemic().items() if v},
            "noise": dict(self.noise),
        }
        tables = {key: value for key, value in tables.items() if value}
        return tables if self.forcing is None else {**tables, "forcing": dict(self.forcing)}

    def to_sympy(self) -> list[Any]:
        """Eq(x(t).diff(t), ...) for each state, with the definitions written out and the parameters as symbols."""
        time = "t"
        while time in self.names:
            time += "_"
        return to_equations(self.states, self.rhs, time)

    def _epidemic(self) -> dict[str, Any]:
        return {"infected": list(self.infected), "r0": self.r0_formula, "new_infections": dict(self.new_infections)}

    def as_written(self) -> dict[str, Any]:
        """`to_dict`, without the initial values that were never given."""
        tables = self.to_dict()
        initial = {name: value for name, value in tables["initial"].items() if name in self.given}
        return {key: value for key, value in {**tables, "initial": initial}.items() if key != "initial" or value}

    def whole(self) -> Self:
        if self._whole is None:
            return self
        whole = copy.copy(self._whole)
        whole.vary = self.vary
        return whole

    def assuming(self, assumed: Assumed) -> Self:
        """A copy without the tallies, and with the bounds, that are `assumed`. It keeps the `whole` model."""
        whole = self.whole()
        if not assumed:
            return whole
        model = copy.copy(whole)
        model._whole, model.assumed = whole, assumed
        model.bounds = {**dict.fromkeys(assumed.non_negative, (0.0, math.inf)), **whole.bounds}
        if assumed.tallies:
            if assumed.tallies not in whole.derived:
                whole.derived[assumed.tallies] = whole._without(assumed.tallies)
            vars(model).update(whole.derived[assumed.tallies])
            for key in ("equations", "initial", "initial_expressions", "bounds", "noise", "new_infections"):
                setattr(model, key, {k: v for k, v in getattr(model, key).items() if k not in assumed.tallies})
        return model

    def _without(self, tallies: Sequence[str]) -> dict[str, Any]:
        """The attributes that come from the equations, for the model without these states."""
        kept = [i for i, name in enumerate(self.states) if name not in tallies]
        symbols, zeros = [self.state_symbols[i] for i in kept], dict.fromkeys(map(symbol, tallies), ZERO)
        rhs, regular = (substitute((nodes[i] for i in kept), zeros) for nodes in (self.rhs, self.regular_rhs))
        timed = TIME in ordered(rhs)
        return {
            "states": tuple(self.states[i] for i in kept),
            "infected": tuple(name for name in self.infected if name not in tallies),
            "state_symbols": symbols,
            "rhs": rhs,
            "regular_rhs": regular,
            "jacobian_rows": jacobian(regular, symbols),
            "uses_time": timed,
            "period": self.period if timed else None,
            **{cache: {} for cache in ("_equations", "_laws", "_blended", "derived")},
        }

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        if self._whole is None:
            return super().with_values(values, **more)
        return self.whole().with_values(values, **more).assuming(self.assumed)

    def replace(self, **tables: Any) -> Model:
        """A copy with whole tables replaced, such as `epidemic={"infected": ["I"]}`."""
        model = Model.from_dict({**(self.whole() if "equations" in tables else self).as_written(), **tables})
        model.warnings, model.typed = self.warnings, self.typed
        return model

    def function(self, expressions: Sequence[str | Node], free: Sequence[str] = ()) -> Function:
        """Expressions as a function of all the states, then the `free` parameters, then time."""
        nodes = [self.expression(item, repr(item)) if isinstance(item, str) else item for item in expressions]
        for name in self.assumed.tallies:
            unset = substitute(nodes, {symbol(name): ZERO})
            if modular.evaluate(nodes, {}, 0) != modular.evaluate(unset, {}, 0):
                raise BifurcError(f"{name} is a tally, which has no value at an equilibrium; a simulation shows it")
            nodes = unset
        inputs = [*self.state_symbols, *map(symbol, free), TIME]
        return Program(remove_singularities(nodes), inputs).bind(self.parameters)

    def laws(self, free: Sequence[str] = ()) -> tuple[Law, ...]:
        """The linear totals that are conserved at the present parameter values, whatever the `free` ones are."""
        fixed = {name: value for name, value in self.parameters.items() if name not in free}
        # Subtracting to get the largest state loses the fewest digits, and leaves an infected state its exact 0.
        names, infected = self.states, set(self.infected)
        priority = sorted(range(len(names)), key=lambda i: (names[i] in infected, -abs(self.initial[names[i]])))
        key = (*fixed.items(), *priority)
        if key not in self._laws:
            if len(self._laws) >= MAX_KEPT_PROGRAMS:
                self._laws.clear()
            known = {symbol(name): value for name, value in fixed.items()}
            self._laws[key] = conservation_laws(self.regular_rhs, self.jacobian_rows, known, priority)
        return self._laws[key]

    def with_forcing_strength(self) -> Model:
        """A copy with the parameter `STRENGTH`, now 0, which blends the time average (0) into the forced model (1)."""
        assert self.period is not None
        if not self._blended:
            times = (self.period * ((k + 0.5) / AVERAGED_TIMES) for k in range(AVERAGED_TIMES))
            frozen = zip(*(substitute(self.regular_rhs, {TIME: time}) for time in times))
            means = [sum(values, ZERO) / AVERAGED_TIMES for values in frozen]
            rhs = [mean + symbol(STRENGTH) * (f - mean) for f, mean in zip(self.regular_rhs, means)]
            self._blended.update(
                regular_rhs=rhs, jacobian_rows=jacobian(rhs, self.state_symbols), _equations={}, _laws={}
            )
        blend = self.with_values()
        vars(blend).update(self._blended, _whole=None, derived={})
        blend.parameters[STRENGTH] = 0.0
        return blend

    def drift(self, free: Sequence[str] = ()) -> str | None:
        """In words, a total whose rate of change is a constant other than zero, which rules out an equilibrium."""
        fixed = {symbol(name): value for name, value in self.parameters.items() if name not in free}
        rates = self.function(self.rhs)([*self.rough_sizes().tolist(), 0.0])
        for law in conservation_laws([ZERO] * len(self.rhs), self.jacobian_rows, fixed, range(len(self.rhs))):
            rate = sum(float(weight) * rates[i] for i, weight in law)
            if abs(rate) > CANCELLED * sum(abs(float(weight) * rates[i]) for i, weight in law):
                total = " + ".join(
                    self.states[i] if w == 1 else f"{float(w):g}*{self.states[i]}" for i, w in sorted(law)
                )
                return f"{total} {'grows' if rate > 0 else 'falls'} for ever, at the constant rate {abs(rate):.6g}"
        return None

    def field(self, free: Sequence[str] = (), *, reduced: bool = True) -> SymbolicField:
        laws = self.laws(free) if reduced else ()
        key = (tuple(free), laws, tuple(self.initial_expressions))
        if key not in self._equations:
            if len(self._equations) >= MAX_KEPT_PROGRAMS:
                self._equations.clear()
            moving = {i: self._initial_nodes[s] for i, s in enumerate(self.states) if s in self.initial_expressions}
            self._equations[key] = Equations(self.regular_rhs, self.state_symbols, free, laws, moving, self.period)
        return SymbolicField(self._equations[key], self.parameters, list(self.initial.values()), self.rough_sizes())

    def __repr__(self) -> str:
        return f"Model(states: {', '.join(self.states)}; parameters: {', '.join(self.parameters)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.as_written(),)

    def __copy__(self) -> Model:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin
