"""A fluid file in CoolProp's JSON format. The kinds of term have CoolProp's names."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import eosframe as ef

from ._fluid import Fluid, Limit
from ._terms import IdealPart, NonAnalytic, Term

Part = Mapping[str, Any]

_RESIDUAL, _IDEAL = "ResidualHelmholtz", "IdealGasHelmholtz"
#: For each kind, our name of each of its columns besides n, t and d.
_COLUMNS: dict[str, dict[str, str]] = {
    "Power": {"l": "l"},
    "Exponential": {"g": "g", "l": "l"},
    "Gaussian": {"eta": "eta", "epsilon": "epsilon", "beta": "beta", "gamma": "gamma"},
    "GaoB": {"eta": "eta", "epsilon": "epsilon", "beta": "beta", "gamma": "gamma", "b": "b"},
    "Lemmon2005": {"l": "l", "m": "lt"},
    "DoubleExponential": {"gd": "g", "ld": "l", "gt": "gt", "lt": "lt"},
}
_MOST_TERMS = 300

# Where the search for densities ends
_DELTAS = np.arange(0.0, 12.0, 0.01)
_ISOTHERMS = 120
_HEADROOM = 1.1  # beyond the densest state of the range
_SHORT_OF_A_LOOP = 0.95


def read(text: str, name: str) -> Fluid:
    """The first equation of a file with one fluid."""
    try:
        content = json.loads(text)
        (document,) = content if isinstance(content, list) else [content]
        return _converted(document, name)
    except ef.InputError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, ArithmeticError, RecursionError) as error:
        fault = f"the entry {error} is missing" if isinstance(error, KeyError) else error
        raise ef.InputError(f"{name} is not one fluid in CoolProp's JSON format: {fault}") from None


def _converted(document: Part, name: str) -> Fluid:
    info, equation = document["INFO"], document["EOS"][0]
    reducing, coldest = equation["STATES"]["reducing"], equation["STATES"]["sat_min_liquid"]
    terms: list[Term] = []
    non_analytic: list[NonAnalytic] = []
    for part in equation["alphar"]:
        if (kind := part["type"].removeprefix(_RESIDUAL)) == "NonAnalytic":
            non_analytic += [NonAnalytic(*row) for row in _rows(part, *NonAnalytic._fields)]
        elif kind in _COLUMNS:
            terms += _terms(part, kind)
        else:
            raise _lacking(name, part["type"])
    if not 0 < len(terms) <= _MOST_TERMS:
        raise ef.InputError(f"{name} has {len(terms)} residual terms; an equation needs from 1 to {_MOST_TERMS}")
    fluid = Fluid(
        name=str(info["NAME"]),
        cas=str(info.get("CAS", "")),
        aliases=tuple(map(str, info.get("ALIASES", ()))),
        citation=str(equation.get("BibTeX_EOS", "")),
        is_pseudo_pure=bool(equation.get("pseudo_pure")),
        molar_mass=_positive(equation["molar_mass"]),
        gas_constant=_positive(equation["gas_constant"]),
        T_reducing=_positive(reducing["T"]),
        rho_reducing=_positive(reducing["rhomolar"]),
        T_range=(_positive(coldest["T"]), _positive(equation["T_max"])),
        p_max=_positive(equation["p_max"]),
        limit=Limit(math.nan),
        terms=tuple(terms),
        non_analytic=tuple(non_analytic),
        ideal=_ideal(equation["alpha0"], reducing["T"], name),
    )
    return fluid._replace(limit=_limit(fluid, _positive(coldest["rhomolar"]) / fluid.rho_reducing))


def _lacking(name: str, kind: str) -> ef.InputError:
    return ef.InputError(f"{name} has a term of the type {kind}, which eosframe lacks; write that model as a plugin")


def _positive(number: Any) -> float:
    if not 0 < float(number) < math.inf:
        raise ValueError(f"it has {number!r} where a positive number belongs")
    return float(number)


def _rows(part: Part, *columns: str) -> list[tuple[float, ...]]:
    rows = [tuple(map(float, row)) for row in zip(*(part[column] for column in columns), strict=True)]
    if not np.isfinite(rows).all():
        raise ValueError(f"{part['type']} has a number that is not finite")
    return rows


def _terms(part: Part, kind: str) -> Iterator[Term]:
    columns = {"n": "n", "t": "t", "d": "d"} | _COLUMNS[kind]
    for row in _rows(part, *columns):
        term = Term(**dict(zip(columns.values(), row, strict=True)))
        if kind in ("Power", "Lemmon2005"):  # an exponent of zero leaves its part out
            term = term._replace(g=float(term.l != 0), gt=float(term.lt != 0))
        yield term._replace(eta=-term.eta) if kind == "GaoB" else term


def _ideal(parts: list[Part], T_reducing: float, name: str) -> IdealPart:
    """CoolProp takes a part's own critical temperature over tau for T, and so do we."""
    powers: list[tuple[float, ...]] = []
    modes: list[tuple[float, ...]] = []
    for part in parts:
        stretch = part.get("Tc", part.get("Tcrit", T_reducing)) / T_reducing
        match part["type"].removeprefix(_IDEAL):
            case "Lead" | "EnthalpyEntropyOffset":  # they only set the zeros of enthalpy and entropy
                pass
            case "LogTau":
                powers.append((float(part["a"]), 0.0))
            case "Power":
                powers += [(-n * t * (t - 1) * T_reducing**t, -t) for n, t in _rows(part, "n", "t")]
            case "CP0Constant":
                powers.append((float(part["cp_over_R"]), 0.0))
            case "CP0PolyT":
                powers += [(c * stretch**t, t) for c, t in _rows(part, "c", "t")]
            case "PlanckEinstein":
                modes += [(n, t * T_reducing, -1.0) for n, t in _rows(part, "n", "t")]
            case "PlanckEinsteinFunctionT":
                modes += [(n, v / stretch, -1.0) for n, v in _rows(part, "n", "v")]
            case "PlanckEinsteinGeneralized":
                rows = _rows(part, "n", "t", "c", "d")
                modes += [(n, abs(t) * T_reducing, c / d if t > 0 else d / c) for n, t, c, d in rows]
            case "CP0AlyLee":
                c = list(map(float, part["c"]))
                powers.append((c[0], 0.0))
                modes += [(c[1], 2 * abs(c[2]) / stretch, -1.0), (-c[3], 2 * abs(c[4]) / stretch, 1.0)]
            case _:
                raise _lacking(name, part["type"])
    return IdealPart(tuple(row for row in powers if row[0]), tuple(row for row in modes if row[0]))


@np.errstate(all="ignore")
def _limit(fluid: Fluid, coldest_liquid: float) -> Limit:
    """A little beyond the densest state of the range, but short of any false branch that rises after the liquid's."""
    T = np.geomspace(*fluid.T_range, _ISOTHERMS)[:, None]
    delta = coldest_liquid + _DELTAS
    a_res = fluid.residual_helmholtz(fluid.T_reducing / T, delta)
    Z = 1 + delta * np.gradient(a_res, delta, axis=1, edge_order=2)
    p = Z * delta * fluid.rho_reducing * fluid.gas_constant * T
    has_turned = np.logical_or.accumulate(~(np.diff(p) > 0), axis=1)
    is_past_the_range = has_turned | (p[:, 1:] > fluid.p_max)
    is_past_the_range[:, -1] = True
    ends = delta[1:][is_past_the_range.argmax(axis=1)]
    warm = round(_HEADROOM * float(ends.max()), 2)
    rises_again = (has_turned & (np.diff(p) > 0) & (delta[1:] < warm)).any(axis=1)
    if not rises_again.any():
        return Limit(warm)
    first_turn = delta[1:][has_turned[rises_again].argmax(axis=1)].min()
    return Limit(warm, round(_SHORT_OF_A_LOOP * float(first_turn), 2), round(float(T[rises_again].max()), 2))
