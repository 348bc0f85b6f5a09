"""Physical constants in SI, exact by its definition."""

import math

k_B = 1.380649e-23
N_A = 6.02214076e23
R = 8.31446261815324
PLANCK = 6.62607015e-34
SPEED_OF_LIGHT = 299792458.0
COULOMB = 1e-7 * SPEED_OF_LIGHT**2  # 1 / (4 pi epsilon_0), as the debye is defined with it
HBAR_SQUARED = (PLANCK / (2 * math.pi)) ** 2 * N_A / k_B  # hbar^2 N_A / k, for molar masses and energies in K
