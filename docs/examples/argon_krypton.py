"""The diagram of argon + krypton from their Lennard-Jones potentials: python argon_krypton.py [FOLDER]"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import eosframe as ef

mixture = ef.eos("pair-fluid", ["argon", "krypton"], potential="lennard-jones")
diagram = ef.binary_diagram(mixture, T="170 K")
(critical,) = diagram.critical_points
print(f"At 170 K the diagram ends in a critical point at {critical.p.to('bar'):.0f~P} and {critical.x[0]:.2f} argon.")

figure, all_axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for axes, T in zip(all_axes, ("120 K", "170 K"), strict=True):
    ef.plot.binary_diagram(mixture, axes, T=T, units=["bar"]).set_title(f"argon (1) + krypton at {T}")
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "argon_krypton.png")
