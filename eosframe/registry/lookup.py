"""Models by name."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from eosframe.errors import InputError, PluginError
from eosframe.model.base import Model, schema_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.model.messages import suggestion
from eosframe.model.potential import PairPotential
from eosframe.registry.discovery import ModelInfo, canonical, cause_of, discover, examine, registered
from eosframe.units.system import Units

_Model = TypeVar("_Model", bound=Model)


def models(*, refresh: bool = False) -> Mapping[str, ModelInfo]:
    """What is installed, by name, and what failed to load.

    Parameters
    ----------
    refresh : bool, optional
        Look again, to find packages that were installed since Python started.

    Returns
    -------
    mapping of str to ModelInfo
        For each name, the model's class and package, or the reason why it is unavailable.

    Examples
    --------
    >>> import eosframe as ef
    >>> info = ef.models()["peng-robinson"]
    >>> info.model.__name__, info.distribution
    ('PengRobinson', 'eosframe')
    """
    return discover(refresh=refresh)


def register(name: str, model: type[Model] | None, *, override: bool = False) -> None:
    """Make a class available by name in this process, as in a notebook.

    Registering a name again replaces the class.

    Parameters
    ----------
    name : str
        Letters, digits and hyphens, as in "my-eos".
    model : type or None
        The class of an equation of state or a potential. None takes the registration back.
    override : bool, optional
        Needed for the name of an installed model, unless that is unavailable: so registering also settles a clash.

    Raises
    ------
    InputError
        If the name is not valid, or belongs to an installed model and `override` is not given.
    PluginError
        If the class breaks a rule of the interface.

    Examples
    --------
    >>> import eosframe as ef
    >>> from eosframe_cubic import PengRobinson
    >>> ef.register("pr", PengRobinson)
    >>> ef.models()["pr"].model is PengRobinson
    True
    >>> ef.register("pr", None)
    >>> "pr" in ef.models()
    False
    """
    if not isinstance(name, str) or not re.fullmatch(r"[\w.+-]+", name):
        raise InputError(f"a model's name has letters, digits and hyphens, as in 'my-eos', not {name!r}")
    if model is None:
        registered.pop(name, None)
        return
    if (info := examine(name, "(registered at run time)", model)).error:
        raise PluginError(f"{name} cannot be registered: {info.error}")
    present = discover().get(name)
    if present and present.model not in (None, model) and name not in registered and not override:
        raise InputError(f"{name} is a model of {present.package}; choose another name, or pass override=True")
    registered[name] = info


def eos(
    name: str,
    /,
    substance: str | Sequence[str] | None = None,
    *,
    units: Units | None = None,
    parameter_set: str | None = None,
    **keywords: Any,
) -> EquationOfState:
    """Make an installed equation of state.

    Parameters
    ----------
    name : str
        One of the names in `ef.models()`, in any letter case, or an alias such as "PR".
    substance : str or sequence of str, optional
        A name, a formula or a CAS number; or a list of them, for a mixture.
    units : {"pint", "si", "reduced"}, optional
        "pint" for quantities, "si" for plain SI numbers, or "reduced". The default is "pint", or the units of the
        potential that the model is built on.
    parameter_set : str, optional
        One of the model's named sets of parameters.
    **keywords
        Parameters and options, which override the substance's; also `ideal_cp`, `molar_mass` and `parameter_file`.
        A parameter of pairs takes a matrix, a dict by pairs of names, or "published".

    Returns
    -------
    EquationOfState
        The model, with every parameter set.

    Raises
    ------
    InputError
        If no equation of state has that name, the substance is unknown, or a parameter is missing or not valid.
    UnitError
        If a parameter lacks its unit, or has one of the wrong kind.
    PluginError
        If the model's plugin cannot be loaded.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.eos("van-der-waals", Tc="150.7 K", pc="48.63 bar")
    >>> print(argon.pressure("300 K", "1 mol/L").to("bar").round(1))
    24.4 bar
    """
    model = model_class(name)
    if not issubclass(model, EquationOfState):
        raise InputError(
            f"{name} is a pair potential: make it with ef.potential({name!r}), or build an equation of state on it"
        )
    return make(model, substance, units, {"parameter_set": parameter_set, **keywords})


def potential(
    name: str,
    /,
    substance: str | Sequence[str] | None = None,
    *,
    units: Units | None = None,
    parameter_set: str | None = None,
    **keywords: Any,
) -> PairPotential:
    """Make an installed pair potential.

    Several substances, or lists of parameters, make a mixture. Its unlike pairs follow the combining rules,
    unless `unlike={(i, j): potential}` gives their own.

    Parameters
    ----------
    name : str
        One of the names in `ef.models()`.
    substance : str or sequence of str, optional
        A name, a formula or a CAS number; or a list of them, for a mixture.
    units : {"pint", "si", "reduced"}, optional
        "pint" (the default) for quantities, "si" for plain SI numbers, or "reduced".
    parameter_set : str, optional
        One of the model's named sets of parameters.
    **keywords
        Parameters and options, which override the substance's; also `unlike`, `ideal_cp` and `molar_mass`.

    Returns
    -------
    PairPotential
        The potential, with every parameter set.

    Raises
    ------
    InputError
        If no potential has that name, the substance is unknown, or a parameter is missing or not valid.
    UnitError
        If a parameter lacks its unit, or has one of the wrong kind.
    PluginError
        If the model's plugin cannot be loaded.

    Examples
    --------
    >>> import eosframe as ef
    >>> argon = ef.potential("lennard-jones", sigma="3.405 angstrom", epsilon="119.8 K")
    >>> print(argon.pair_energy("3.822 angstrom").round(1))
    -119.8 kelvin
    """
    model = model_class(name)
    if not issubclass(model, PairPotential):
        raise InputError(f"{name} is an equation of state: make it with ef.eos({name!r})")
    return make(model, substance, units, {"parameter_set": parameter_set, **keywords})


def make(model: type[_Model], substance: Any, units: Units | None, keywords: dict[str, Any]) -> _Model:
    """Call a model's class. A foundation that is given by name is made first, and gets the substance."""
    name = schema_of(model).foundation
    if name is not None and isinstance(keywords.get(name), str):
        prefix = f"{name}."
        theirs = {key.removeprefix(prefix): value for key, value in keywords.items() if key.startswith(prefix)}
        keywords = {key: value for key, value in keywords.items() if not key.startswith(prefix)}
        keywords[name], substance = make(model_class(keywords[name]), substance, units, theirs), None
    return model(substance, units=units, **keywords)


def _by_other_name(catalogue: Mapping[str, ModelInfo], name: str) -> ModelInfo | None:
    """The one model that has this name in another letter case, or among the `aliases` of its own class."""

    def names_of(known: str, info: ModelInfo) -> list[str]:
        aliases = vars(info.model).get("aliases") if info.model else None
        return [known, *map(str, aliases if isinstance(aliases, tuple | list) else ())]

    wanted = name.strip().casefold()
    found = {known: info for known, info in catalogue.items() if wanted in map(str.casefold, names_of(known, info))}
    if len({info.model for info in found.values()}) > 1:
        raise InputError(f"{name!r} could mean any of {', '.join(found)}; give one of these names")
    return next(iter(found.values()), None)


def model_class(name: str) -> type[Model]:
    catalogue = discover()
    if not isinstance(name, str):
        raise InputError(f"a model's name is text, not {name!r}; a class is called directly, with the same keywords")
    package, _, own_name = name.rpartition(":")
    info = catalogue.qualified.get(f"{canonical(package)}:{own_name}") if package else catalogue.get(name)
    if info := info or _by_other_name(catalogue, name):
        if info.model is None:
            raise PluginError(f"{name} (from {info.package}) is unavailable: {info.error}") from cause_of(info)
        return info.model
    working = [known for known, info in catalogue.items() if info.model]
    message = f"no model is called {name!r}{suggestion(name, working)}; installed are {', '.join(working) or 'none'}"
    if broken := catalogue.broken_plugins:  # which names they would have claimed, nobody can tell
        causes = "; ".join(f"in {info.package}, {info.error}" for info in broken)
        raise PluginError(f"{message}. It may belong to a plugin that is not loaded: {causes}") from cause_of(broken[0])
    raise InputError(message)
