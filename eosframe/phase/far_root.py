"""A start for the stability test beside a critical point of a close-boiling feed.

There the incipient phase has almost the tested phase's composition, and yet that composition has no second density
root. Trials that move in composition leap over it. So this one moves in density, along the path on which the
differences between the chemical potentials stay those of the tested phase. The pressure along that path has a van der
Waals loop, and the loop's far root is a stationary point of the tangent-plane distance.
"""

import math

from eosframe.engine.runtime.native import copy, helper
from eosframe.phase import isotherm as iso
from eosframe.phase import mixture as mix
from eosframe.phase.density import Choice
from eosframe.phase.mixture import Mixture, Phase, is_present

# A phase below the plane is at least twice as far as the loop's middle root, so a step of this ladder lands between.
_FIRST_STEP = 2e-3  # in ln rho, from the tested phase
_LAST_STEP = 1.0  # in ln rho; no root is sought farther off
_STEP_RATIO = 1.7
_SUBSTITUTIONS = 3  # at each density, from the composition of the last
_BISECTIONS = 10


@helper
def find_far_root(mixture: Mixture, tested: Phase, direction: float, found: Phase) -> bool:
    """Toward higher densities if `direction` is 1, and lower ones if it is -1. Returns whether there is one."""
    on_path = Phase(mixture.n)
    copy(tested, on_path)
    inside, beyond = 0.0, _FIRST_STEP  # `inside` is between the middle root and the far one
    while True:
        excess = direction * _excess_pressure(mixture, tested, direction * beyond, on_path)
        if excess < 0:
            inside = beyond
        elif excess >= 0 and inside > 0:
            break
        beyond *= _STEP_RATIO
        if math.isnan(excess) or beyond > _LAST_STEP:
            return False

    for _ in range(_BISECTIONS):
        middle = 0.5 * (inside + beyond)
        if direction * _excess_pressure(mixture, tested, direction * middle, on_path) < 0:
            inside = middle
        else:
            beyond = middle
    copy(on_path, found)
    return mix.follow_density(mixture, found, on_path, Choice.STABLE)


@helper
def _excess_pressure(mixture: Mixture, tested: Phase, ln_ratio: float, on_path: Phase) -> float:
    """Move a phase along the path to this ratio of densities. Returns its P less the tested one's, or NaN."""
    rho = tested.rho * math.exp(ln_ratio)
    for substitution in range(_SUBSTITUTIONS + 1):
        if substitution > 0:
            for i in range(mixture.n):
                if is_present(tested, i):
                    on_path.ln_x[i] = tested.ln_x[i] + tested.ln_phi[i] - on_path.ln_phi[i]
            mix.normalise(on_path)
        iso.prepare(mixture.isotherm, mixture.T, on_path.x)
        if not (rho < iso.max_density(mixture.isotherm) and mix.set_density(mixture, on_path, rho)):
            return math.nan
    return iso.probe(mixture.isotherm, 0, rho).P - mixture.P
