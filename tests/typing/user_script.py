"""What a user writes. CI checks it with mypy against the installed wheel."""

import eosframe as ef

eos: ef.EquationOfState = ef.eos("peng-robinson", ["methane", "ethane"], kij=0.01)
state: ef.State = eos.state(T=ef.Quantity([25, 50], "degC"), p=ef.Quantity(50, "bar"), x=[0.9, 0.1])
print(state.rho.to("mol/L"), state[0].Z + 1, eos.replace(kij=0).with_units("si").pressure(300, 10, [0.5, 0.5]))
second: ef.Virial = ef.virial(eos, ef.Quantity(300, "K"), x=[0.5, 0.5])
points: list[ef.State] = ef.critical_points(ef.eos("ljd", units="reduced"))

# Strict mypy fails on an ignore that is not needed, so these mistakes must be caught.
print(state.enthalpie)  # type: ignore[attr-defined]
ef.eos("ljd", units="SI")  # type: ignore[arg-type]
ef.critical_pont(eos)  # type: ignore[attr-defined]
