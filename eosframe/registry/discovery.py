"""Load every entry point on its own, so that a broken one harms no other."""

import dataclasses
import functools
import importlib.metadata
import inspect
from collections.abc import Iterator, Mapping

import pluggy

from ..model.base import Model
from ..model.potential import PairPotential
from . import hooks


@dataclasses.dataclass(frozen=True)
class ModelInfo:
    """One name in `ef.models()`. Either `model` is its class, or `error` says why there is none."""

    name: str
    package: str
    model: type[Model] | None = None
    error: str | None = None
    _cause: BaseException | None = dataclasses.field(default=None, repr=False, compare=False)

    @property
    def kind(self) -> str | None:
        """Either "equation of state" or "pair potential"; None if it failed to load."""
        if self.model is None:
            return None
        return "pair potential" if issubclass(self.model, PairPotential) else "equation of state"

    @property
    def summary(self) -> str:
        """The first line of the class's docstring, or the error."""
        return f"FAILED: {self.error}" if self.error else inspect.cleandoc(self.model.__doc__ or "").partition("\n")[0]


class Catalogue(Mapping[str, ModelInfo]):
    """Models by name, in alphabetical order. It prints as a table."""

    def __init__(self, entries: Mapping[str, ModelInfo], broken_plugins: list[ModelInfo]) -> None:
        self._entries = dict(sorted(entries.items()))
        self._broken_plugins = broken_plugins

    def __getitem__(self, name: str) -> ModelInfo:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{name:{width}}  {info.summary} [{info.package}]" for name, info in self.items())


@functools.cache
def discover() -> Catalogue:
    """Load the installed plugins. pluggy's own loop would stop at the first failure and hide a clash of names."""
    claims: dict[str, list[ModelInfo]] = {}
    broken = []
    for entry_point in importlib.metadata.entry_points(group=hooks.GROUP):
        distribution = entry_point.dist
        package = f"{distribution.name} {distribution.version}" if distribution else entry_point.module
        try:
            for name, model in _models_of(entry_point).items():
                claims.setdefault(name, []).append(_examine(name, package, model))
        except (Exception, SystemExit) as error:
            reason = f"the plugin {entry_point.value} failed to load: {type(error).__name__}: {error}"
            broken.append(ModelInfo(entry_point.name, package, error=reason, _cause=error))

    entries = {name: _settle(infos) for name, infos in claims.items()}
    for info in broken:  # listed under the entry point's name, unless that is taken
        name = info.name
        while name in entries:
            name += f" ({info.package})"
        entries[name] = dataclasses.replace(info, name=name)
    return Catalogue(entries, broken)


def _models_of(entry_point: importlib.metadata.EntryPoint) -> Mapping[str, object]:
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    manager.register(entry_point.load(), entry_point.name)
    if not manager.hook.eosframe_models.get_hookimpls():
        raise TypeError("it has no function eosframe_models() marked with @ef.hookimpl")
    (models,) = manager.hook.eosframe_models() or [None]
    if not isinstance(models, Mapping) or not all(isinstance(name, str) and name for name in models):
        raise TypeError(f"eosframe_models() must return a dict of names and classes, not {models!r}")
    return models


def _examine(name: str, package: str, model: object) -> ModelInfo:
    if not (isinstance(model, type) and issubclass(model, Model)):
        return ModelInfo(name, package, error=f"{model!r} is not a subclass of ef.EquationOfState or ef.PairPotential")
    if missing := sorted(model.__abstractmethods__):
        return ModelInfo(name, package, error=f"{model.__name__} must define {' and '.join(missing)}")
    return ModelInfo(name, package, model)


def _settle(claims: list[ModelInfo]) -> ModelInfo:
    first = claims[0]
    if all(claim.model is first.model for claim in claims):
        return first
    packages = " and ".join(sorted(claim.package for claim in claims))
    return ModelInfo(first.name, packages, error=f"the name is claimed by {packages}; uninstall one, or use its class")
