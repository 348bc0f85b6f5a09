"""Physical constants in SI, exact by its definition."""

k_B = 1.380649e-23
N_A = 6.02214076e23
R = 8.31446261815324
PLANCK = 6.62607015e-34
SPEED_OF_LIGHT = 299792458.0
COULOMB = 1e-7 * SPEED_OF_LIGHT**2  # 1 / (4 pi epsilon_0), as the debye is defined with it
