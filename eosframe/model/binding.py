"""How a model is bound to its formula, and when another model may share it.

A formula is traced when its model is made. Parameters, and the floats that `prepare()` sets, enter it as symbols.
Whatever else it reads from the model is compiled in: an option, an integer, a spline. The trace notes each of those,
and `replace` keeps the program for as long as they are the same.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Generic, TypeAlias, TypeVar

from eosframe.engine.llvm import jit
from eosframe.engine.program import Program
from eosframe.engine.tracing.trace import Shapes
from eosframe.model.fingerprints import Sources, fingerprint

_Value = TypeVar("_Value")

#: Gives the model with these symbols in the place of its inputs.
StandIn: TypeAlias = Callable[[Mapping[str, Any]], Any]
#: Traces the author's methods, for inputs of these shapes.
Tracer: TypeAlias = Callable[[Shapes, StandIn], Program]

#: Properties that tell a formula nothing about the parameters, so they can be compared as they are.
_PLAIN_PROPERTIES = ("components", "options", "units")


class Deferred(Generic[_Value]):
    """A value that is computed now. If that fails, the error is raised where the value is needed."""

    def __init__(self, compute: Callable[[], _Value]) -> None:
        self.error: Exception | None = None
        try:
            self._value = compute()
        except Exception as error:  # it is the author's code
            self.error = error

    def __call__(self) -> _Value:
        if self.error is not None:
            raise self.error
        return self._value


@dataclasses.dataclass(frozen=True, eq=False)
class Binding:
    """A program, with all that it took from its model.

    Attributes
    ----------
    shape
        The number of components, the shapes of the inputs and the names of the other tables.
    compiled_in
        The `fingerprint` of each other attribute that the formula read.
    sources
        The code and the globals behind the formula. After an edit of those, no model can be derived from this one.
    """

    program: Deferred[Program]
    shape: object
    compiled_in: Mapping[str, object]
    sources: Sources

    @classmethod
    def traced(
        cls, model: Any, attributes: Mapping[str, Any], shape: object, tracer: Callable[[StandIn], Program]
    ) -> "Binding":
        """`attributes` are the model's own, from which its stand-ins are made."""
        read: set[str] = set()
        inputs: set[str] = set()

        def stand_in(symbols: Mapping[str, Any]) -> Any:
            inputs.update(symbols)
            copy = object.__new__(type(model))
            object.__getattribute__(copy, "__dict__").update(attributes, **symbols, _watch=(model, read))
            return copy

        with _watching():
            program = Deferred(lambda: tracer(stand_in))
        if "__dict__" in read:  # as a cached property does; that way leads to every attribute
            read |= {name for name in attributes if name != "_model_core"}
        names = (read & {*attributes, *_PLAIN_PROPERTIES}) - inputs - {"_stands_in"}
        values = {name: getattr(model, name) for name in names}
        compiled_in = {name: fingerprint(value) for name, value in values.items()}
        return cls(program, shape, compiled_in, Sources(type(model), read - inputs, filter(callable, values.values())))

    def fits(self, model: Any, shape: object) -> bool:
        """Whether tracing this model would give the same program, unless the `sources` were edited."""
        if self.program.error is not None or shape != self.shape:
            return False
        for name, known in self.compiled_in.items():  # noqa: SIM110  (a generator would take longer to start)
            if fingerprint(getattr(model, name)) != known:
                return False
        return True


def shapes_of(inputs: Mapping[str, Any]) -> Shapes:
    return {name: getattr(value, "shape", ()) for name, value in inputs.items()}


class Watchable:
    """A base of every model. During a trace, it lets a stand-in note each attribute that is asked of it."""


@contextlib.contextmanager
def _watching() -> Iterator[None]:
    """A stand-in has the author's very class, and no model pays for the hook at other times."""
    with jit.lock:
        if "__getattribute__" in vars(Watchable):  # a formula makes a model
            yield
            return
        setattr(Watchable, "__getattribute__", _get_and_note)  # noqa: B010  (mypy refuses an assignment)
        try:
            yield
        finally:
            del Watchable.__getattribute__


def _get_and_note(self: Watchable, name: str) -> Any:
    if watch := object.__getattribute__(self, "__dict__").get("_watch"):
        model, read = watch
        read.add(name)
        if name in _PLAIN_PROPERTIES:
            return getattr(model, name)
    return object.__getattribute__(self, name)
