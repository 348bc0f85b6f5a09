"""The most accurate equation that has been published for a pure fluid."""

import functools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import eosframe as ef

from . import _coolprop, _terms
from ._fluid import Fluid, bundled

_LARGEST_FILE = 20_000_000  # bytes


class _Substances(Mapping[str, Mapping[str, Any]]):
    """The file is read when the first of them is asked for, and not whenever eosframe looks for plugins."""

    @functools.cached_property
    def _entries(self) -> dict[str, Mapping[str, Any]]:
        return {fields["name"]: _entry(fields) for fields in bundled().values()}

    def __getitem__(self, name: str) -> Mapping[str, Any]:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def _entry(fields: Mapping[str, Any]) -> dict[str, Any]:
    names = "cas", "aliases", "molar_mass", "gas_constant", "T_reducing", "rho_reducing"
    return {name: fields[name] for name in names} | {"source": fields["citation"]}


class Reference(ef.EquationOfState):
    """The reference equation of a pure fluid, as collected in CoolProp; or that of a fluid file in its format at path.

    Air and the blends of refrigerants are pseudo-pure: each is one substance whose composition cannot change.
    """

    T_reducing = ef.Parameter("K", role="energy", description="tau = T_reducing / T")
    rho_reducing = ef.Parameter("mol/m^3", bounds=(1e-6, None), description="delta = rho / rho_reducing")
    gas_constant = ef.Parameter("J/(mol K)", bounds=(8, 9), description="the value that the equation was fitted with")
    equation = ef.Option(None, description="that of the file at path, in eosframe's own format")

    has_false_phases = True
    substances = _Substances()
    example = {"substance": "nitrogen"}
    citations = ("Bell, Wronski, Quoilin and Lemort (2014), CoolProp, doi:10.1021/ie4033999",)
    published_values = (
        ef.PublishedValue(
            lambda eos: eos.pressure("500 K", "838.025 kg/m^3"),
            "10.0003858 MPa",
            rel=1e-8,
            of={"substance": "water"},
            source="IAPWS-95, Table 7",
        ),
    )

    def __init__(
        self,
        substance: str | Sequence[str] | None = None,
        *,
        path: str | os.PathLike[str] | None = None,
        **keywords: Any,
    ) -> None:
        if path is None and substance is None and keywords.get("equation") is None:
            raise ef.InputError("a reference equation needs the name of a fluid, or path= to a CoolProp fluid file")
        if path is not None:
            if substance is not None or not isinstance(path, str | os.PathLike):
                raise ef.InputError("path= is the name of a CoolProp fluid file, which takes the substance's place")
            fluid = _coolprop.read(ef.files.read_text(path, largest=_LARGEST_FILE), Path(path).name)
            entry = _entry(fluid._asdict()) | {"source": Path(path).name}
            own = ef.ParameterSet({"equation": fluid.to_json()}, {fluid.name: entry}, Path(path).name)
            substance, keywords = fluid.name, keywords | {"parameter_set": own}
        super().__init__(substance, **keywords)

    def prepare(self) -> None:
        fields = bundled().get(self.components[0].cas or "") if self.equation is None else json.loads(self.equation)
        if fields is None:
            raise ef.InputError(f"there is no reference equation for {self.components[0].name}")
        self.fluid = fluid = Fluid.from_json(fields)
        self.validity = ef.Validity(T=fluid.T_range, p=(None, fluid.p_max))
        if fluid.is_pseudo_pure:
            self.caveats = {
                "saturation": f"{fluid.name} is a blend that this equation takes for one substance. Its saturation is "
                "that of two phases of the same composition, and lies between the true dew and bubble points"
            }

    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        return self.fluid.residual_helmholtz(self.T_reducing / T, rho / self.rho_reducing)

    def ideal_helmholtz(self, T: Any) -> Any:
        return np.stack([_terms.ideal_helmholtz(self.fluid.ideal, T)])

    def max_density(self, T: Any, x: Any) -> Any:
        return self.fluid.limit.at(T) * self.rho_reducing
