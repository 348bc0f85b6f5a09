"""The same fluids in eosframe, teqp and FeOs."""

import feos
import numpy as np
import si_units as si
import teqp

import eosframe as ef

R = float(ef.R)
K, PA, MOLAR = si.KELVIN, si.PASCAL, si.MOL / si.METER**3
OMEGA_A, OMEGA_B, KAPPA = 0.4572355289213822, 0.07779607390388846, (-0.26992, 1.54226, 0.37464)


def to_teqp(eos):
    values = {name: np.atleast_1d(value) for name, value in eos.parameters.items()}
    kij = np.reshape(values["kij"], [len(eos.components)] * 2).tolist()
    if "Tc" in values:
        model = {"Tcrit / K": values["Tc"], "pcrit / Pa": values["pc"], "acentric": _for_teqp(values["omega"])}
        return teqp.make_model({"kind": "PR", "model": {k: v.tolist() for k, v in model.items()} | {"kmat": kij}})
    rows = zip(values["m"], 1e10 * values["sigma"], values["epsilon"], strict=True)
    coeffs = [{"m": m, "sigma_Angstrom": s, "epsilon_over_k": e, "name": "", "BibTeXKey": ""} for m, s, e in rows]
    return teqp.make_model({"kind": "PCSAFT", "model": {"coeffs": coeffs, "kmat": kij}})


def _for_teqp(omega):
    """Above 0.491 teqp takes the kappa of 1978. These acentric factors give it that of 1976."""
    later = (0.016666, -0.164423, 1.48503, 0.379642)
    roots = (np.roots(np.subtract(later, [0, 0, 0, kappa])) for kappa in np.polyval(KAPPA, omega))
    return np.where(omega < 0.491, omega, [own[np.abs(own.imag).argmin()].real for own in roots])


def to_feos(eos, is_inert=False):
    """An inert fluid has no sites and no dipoles."""
    values = {name: np.atleast_1d(value).tolist() for name, value in eos.parameters.items()}
    count, kind = len(eos.components), type(eos).__name__
    own = [{name: value[i] for name, value in values.items()} for i in range(count)]
    own = [one | {"kappa_ab": 0, "dipole_moment": 0} for one in own] if is_inert else own
    rows = [_unrounded(one["Tc"], one["pc"], one["omega"]) if "Tc" in one else _saft_record(one) for one in own]
    names = [feos.Identifier(name=str(i)) for i in range(count)]
    records = [feos.PureRecord(name, 1.0, **row) for name, row in zip(names, rows, strict=True)]
    pairs = [feos.BinaryRecord(names[i], names[j], k_ij=values["kij"][i][j]) for i in range(count) for j in range(i)]
    make = {"PcSaft": "pcsaft", "SaftVrMie": "saftvrmie"}.get(kind, "peng_robinson")
    return getattr(feos.EquationOfState, make)(feos.Parameters.from_records(records, pairs))


def _saft_record(ours):
    record = {"m": ours["m"], "sigma": 1e10 * ours["sigma"], "epsilon_k": ours["epsilon"]}
    if "lambda_r" in ours:
        record |= {"lr": ours["lambda_r"], "la": ours["lambda_a"]}
    elif ours["dipole_moment"]:
        record["mu"] = ours["dipole_moment"] / ef.constant(1, "debye")
    if ours[volume := "rc_ab" if "lambda_r" in ours else "kappa_ab"]:
        sites = {"na": ours["na"], "nb": ours["nb"], volume: ours[volume], "epsilon_k_ab": ours["epsilon_ab"]}
        record["association_sites"] = [sites]
    return record


def _unrounded(Tc, pc, omega):
    """Inputs with which FeOs's rounded constants give the exact equation's a(T) and b."""
    b, root_a, kappa = OMEGA_B * R * Tc / pc, R * Tc * np.sqrt(OMEGA_A / pc), np.polyval(KAPPA, omega)
    factor = np.sqrt(0.45724 * R * b / 0.07780)
    their_kappa = root_a * kappa / np.sqrt(Tc) / factor
    their_Tc = (root_a * (1 + kappa) / (factor * (1 + their_kappa))) ** 2
    their_omega = np.roots(np.subtract(KAPPA, [0, 0, their_kappa])).min()
    return {"tc": their_Tc, "pc": 0.07780 * R * their_Tc / b, "acentric_factor": their_omega}
