"""Association, SAFT-VR Mie, the refined cubics and the multiparameter equations, beside other libraries."""

import functools
import sys
from pathlib import Path

import CoolProp.CoolProp as coolprop
import feos
import numpy as np
import pyaga8
import teqp
from libraries import bound
from tables import table
from thermopack.cpa import cpa
from thermopack.tcPR import tcPR

import eosframe as ef

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from peers import MOLAR, PA, K, R, to_feos

REFERENCE_FLUIDS = "Water", "CO2", "Methane", "Nitrogen", "Hydrogen", "Propane", "Ammonia", "Methanol", "R134a"
#: By our names: those of pyaga8 and teqp, and the mole fraction.
NATURAL_GAS = {
    "methane": ("methane", "methane", 0.8),
    "nitrogen": ("nitrogen", "nitrogen", 0.04),
    "CO2": ("carbon_dioxide", "carbondioxide", 0.06),
    "ethane": ("ethane", "ethane", 0.07),
    "propane": ("propane", "propane", 0.03),
}

# Each of the next functions gives a peer's Z as a function of T, the density and the mole fractions.


def in_feos(eos):
    theirs = to_feos(eos)

    def compressibility(T, rho, x):
        return feos.State(theirs, T * K, density=rho * MOLAR, composition=x).pressure() / PA / (rho * R * T)

    return compressibility


def in_teqp(kind, model):
    theirs = teqp.make_model({"kind": kind, "model": model}, validate=False)  # its schema of CPA lacks the sites
    return lambda T, rho, x: 1 + theirs.get_Ar01(T, rho, x)


def components(eos):
    """The parameters of each."""
    values = {name: np.atleast_1d(value).tolist() for name, value in eos.parameters.items()}
    return [{name: value[i] for name, value in values.items()} for i in range(len(eos.components))]


def cpa_in_teqp(eos):
    pures = [
        {
            "a0i / Pa m^6/mol^2": own["a0"],
            "bi / m^3/mol": own["b"],
            "c1": own["c1"],
            "Tc / K": own["Tc"],
            "epsABi / J/mol": own["epsilon_ab"],
            "betaABi": own["beta_ab"],
            "sites": ["e"] * int(own["na"]) + ["H"] * int(own["nb"]),
        }
        for own in components(eos)
    ]
    return in_teqp("CPA", {"cubic": "SRK", "radial_dist": "KG", "pures": pures, "R_gas / J/mol/K": R})


def mie_in_teqp(eos):
    shared = "m", "lambda_r", "lambda_a"
    coeffs = [
        {"name": "", "BibTeXKey": "", "sigma_m": own["sigma"], "epsilon_over_k": own["epsilon"]}
        | {name: own[name] for name in shared}
        for own in components(eos)
    ]
    return in_teqp("SAFT-VR-Mie", {"coeffs": coeffs})


def twu_in_teqp(eos):
    """Without the translation."""
    fluids = components(eos)
    model = {
        "type": "PR",
        "Tcrit / K": [own["Tc"] for own in fluids],
        "pcrit / Pa": [own["pc"] for own in fluids],
        "acentric": [0.0] * len(fluids),
        "alpha": [{"type": "Twu", "c": [own[name] for name in "LMN"]} for own in fluids],
    }
    return in_teqp("cubic", model)


def twu_in_coolprop(eos):
    """Of a pure fluid, with the translation. CoolProp keeps its own Tc and pc."""
    (own,), theirs = components(eos), coolprop.AbstractState("PR", eos.components[0].name)
    theirs.set_cubic_alpha_C(0, "Twu", own["L"], own["M"], own["N"])
    theirs.set_fluid_parameter_double(0, "cm", own["c"])
    return in_coolprop(theirs)


def twu_in_thermopack(eos):
    """Of propane, with the translation. thermopack keeps its own Tc and pc."""
    (own,), theirs = components(eos), tcPR("C3")
    theirs.set_alpha_corr(1, "TWU", [own[name] for name in "LMN"])
    theirs.set_ci(1, own["c"])
    return in_thermopack(theirs)


def in_coolprop(theirs):
    theirs.specify_phase(coolprop.iphase_gas)  # so that it looks for no second phase

    def compressibility(T, rho, _):
        theirs.update(coolprop.DmolarT_INPUTS, rho, T)
        return 1 + theirs.delta() * theirs.dalphar_dDelta()

    return compressibility


def in_thermopack(theirs):
    return lambda T, rho, x: theirs.pressure_tv(T, 1 / rho, x)[0] / (rho * theirs.Rgas * T)


def in_pyaga8(T, rho, x):
    composition, gas = pyaga8.Composition(), pyaga8.Gerg2008()
    for (name, *_), fraction in zip(NATURAL_GAS.values(), x, strict=True):
        setattr(composition, name, fraction)
    gas.set_composition(composition)
    gas.temperature, gas.d = T, rho / 1e3
    gas.calc_properties()
    return gas.z


def difference(eos, theirs, T_range, x=None):
    """The largest in Z, relative to at least 1, at the stable densities of a grid from the gas to the liquid."""
    x = np.full(len(eos.components), 1 / len(eos.components)) if x is None else np.array(x)
    T, p = (values.ravel() for values in np.meshgrid(np.linspace(*T_range, 8), np.geomspace(1e4, 3e7, 8)))
    ours = eos.state(T, rho=eos.density(T, p, x), x=x)
    Z = np.array([theirs(*state, x) for state in zip(T, ours.rho, strict=True)])
    assert np.isfinite(Z).all()
    return np.max(np.abs(ours.Z - Z) / np.maximum(np.abs(Z), 1))


def cases():
    """A title, the model, and for each peer a function that sets it up."""
    make = functools.partial(ef.eos, units="si")
    yield "`pc-saft`, association", make("pc-saft", "water"), {"FeOs": in_feos}
    yield "`pc-saft`, association", make("pc-saft", ["methanol", "water"]), {"FeOs": in_feos}
    yield "`pc-saft`, dipoles", make("pc-saft", "acetone", parameter_set="esper-2023"), {"FeOs": in_feos}
    yield "`cpa`", make("cpa", "water"), {"teqp": cpa_in_teqp, "thermopack": lambda _: in_thermopack(cpa("H2O", "SRK"))}
    yield "`cpa`", make("cpa", ["methanol", "water"]), {"teqp": cpa_in_teqp}
    yield "`saft-vr-mie`", make("saft-vr-mie", "propane"), {"teqp": mie_in_teqp, "FeOs": in_feos}
    yield "`saft-vr-mie`", make("saft-vr-mie", ["methane", "decane"]), {"teqp": mie_in_teqp, "FeOs": in_feos}
    yield "`saft-vr-mie`, association", make("saft-vr-mie", "methanol"), {"FeOs": in_feos}
    untranslated = make("PR", ["methanol", "water"], parameter_set="twu", c=[0, 0])
    yield "`peng-robinson`, Twu", untranslated, {"teqp": twu_in_teqp}
    theirs = coolprop.AbstractState("PR", "propane")
    translated = make("PR", "propane", parameter_set="twu", Tc=theirs.T_critical(), pc=theirs.p_critical())
    yield "`peng-robinson`, Twu, translated", translated, {"CoolProp": twu_in_coolprop}
    Tc, _, pc = tcPR("C3").get_critical_parameters(1)
    yield "`peng-robinson`, Twu, translated", translated.replace(Tc=Tc, pc=pc), {"thermopack": twu_in_thermopack}


def rows():
    for title, eos, peers in cases():
        fluids = " + ".join(component.name for component in eos.components)
        for peer, set_up in peers.items():
            yield [title, fluids, peer, bound([difference(eos, set_up(eos), (280, 700))])]

    _, in_their_words, x = zip(*NATURAL_GAS.values(), strict=True)
    gas = ef.eos("gerg-2008", list(NATURAL_GAS), units="si")
    for peer, theirs in ("teqp", in_teqp("GERG2008resid", {"names": in_their_words})), ("pyaga8", in_pyaga8):
        yield ["`gerg-2008`", "a natural gas of five", peer, bound([difference(gas, theirs, (250, 700), x)])]

    differences = []
    for name in REFERENCE_FLUIDS:
        theirs = coolprop.AbstractState("HEOS", name)
        T_range = 0.75 * theirs.T_critical(), 1.2 * theirs.T_critical()
        differences.append(difference(ef.eos("reference", name, units="si"), in_coolprop(theirs), T_range))
    yield ["`reference`", f"{len(REFERENCE_FLUIDS)} common fluids", "CoolProp", bound(differences)]


def section():
    yield "### Association, refined cubics and multiparameter equations"
    yield (
        "This table gives a bound on the largest difference in Z, relative to at least 1. Each row has 64 states of "
        "gas and liquid, from 0.1 to 300 bar. The temperatures are 280 to 700 K, but they start at 250 K for "
        "`gerg-2008` and are 0.75 to 1.2 Tc for `reference`. The binary mixtures are equimolar."
    )
    yield (
        "Both programs have the same parameters, so the table checks the formulas. The exception is thermopack's CPA, "
        "which keeps its own parameters of water; they differ from ours in the fifth digit. Larger sweeps cover "
        "[every reference equation](models/reference.md#how-closely-they-agree-with-coolprop), "
        "[GERG-2008's equilibria](models/reference.md#gerg-2008) and [Esper's fluids](models/pc-saft.md#fluids)."
    )
    yield table(["Model", "Fluid", "Library", "Difference"], list(rows()))
