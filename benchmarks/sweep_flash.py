"""From T and p to every other pair of a flash, and back: python sweep_flash.py [STATES] [SEED] [MODEL] [FIGURE]

Each feed has a random grid of states, and a fifth of all lie around its critical point, if it has one. A pure fluid
also has states inside its dome. The way back must meet its two conditions, as the States of its phases count them, and
must end where it began. Where a pair has several answers, the start may instead be among the others that it names,
and all of those are checked too.
"""

import collections
import math
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np

import eosframe as ef
from eosframe.model.arguments import compiled_eos
from eosframe.solvers.equilibrium.flash.any_pair import AnyPair
from eosframe.solvers.equilibrium.flash.api.request import KINDS, PAIRS
from eosframe.solvers.equilibrium.flash.api.result import make_flash, vapor_is_liquid
from eosframe.solvers.equilibrium.flash.at_temperature import checked
from eosframe.state.inputs import Inputs
from eosframe.units.system import UnitSystem

MAX_PHASES = 5
JUMP = 0.1  # in the lightest phase's density, over a millionth of T or p: another phase has taken its place
ATTRIBUTES = {"h": "enthalpy", "s": "entropy", "u": "internal_energy"}


class Feed(NamedTuple):
    substances: list
    z: list
    T: tuple
    p: tuple
    keywords: dict = {}


def wet(*others, kij=0.5):
    return {"kij": {("water", other): kij for other in others}}


GAS = ["methane", "ethane", "propane", "butane"]
OIL = ["water", "methane", "propane", "decane"]
FEEDS = {
    "peng-robinson": [
        Feed(GAS, [0.85, 0.08, 0.05, 0.02], (100, 400), (1e4, 3e7)),
        Feed(OIL, [0.25, 0.3, 0.15, 0.3], (275, 700), (1e4, 5e7), wet(*OIL[1:])),
        Feed(["methane", "H2S"], [0.6, 0.4], (150, 400), (1e5, 3e7), {"kij": 0.08}),
        Feed(["CO2", "ethane"], [0.66, 0.34], (220, 350), (3e5, 2e7), {"kij": 0.13}),
        Feed(["CO2", "nitrogen"], [0.9999, 0.0001], (220, 400), (1e5, 3e7)),
    ],
    "pc-saft": [
        Feed(["methane", "butane", "decane"], [0.6, 0.25, 0.15], (250, 650), (1e4, 5e7)),
        Feed(["butane", "isobutane"], [0.5, 0.5], (220, 500), (1e4, 1e7)),
        Feed(["methanol", "hexane"], [0.5, 0.5], (270, 550), (1e3, 2e7), {"kij": 0.04}),
        Feed(["propane"], [1.0], (150, 600), (1e2, 1e8)),
    ],
    "cpa": [
        Feed(["water", "methane", "hexane"], [0.3, 0.4, 0.3], (275, 650), (1e4, 5e7)),
        Feed(["water", "methane", "hexane"], [0.002, 0.968, 0.03], (250, 450), (1e5, 3e7)),
        Feed(["water", "CO2"], [0.05, 0.95], (275, 450), (1e5, 3e7)),
        Feed(["water", "methanol"], [0.6, 0.4], (275, 650), (1e3, 3e7)),
    ],
    "gerg-2008": [
        Feed(["methane", "nitrogen", "ethane", "propane"], [0.88, 0.02, 0.07, 0.03], (100, 400), (1e4, 3e7)),
        Feed(["CO2", "nitrogen"], [0.95, 0.05], (220, 400), (1e5, 3e7)),
    ],
    "reference": [Feed(["water"], [1.0], (273.2, 1200), (1e2, 5e8))],
}


def starts(eos, feed, count, rng):
    """Flashes, each of an array of states."""

    def on_a_grid(T_range, p_range, count):
        T, p = (np.exp(rng.uniform(*np.log(ends), math.ceil(math.sqrt(count)))) for ends in (T_range, p_range))
        T, p = (values.ravel()[:count] for values in np.meshgrid(T, p))
        return ef.flash(eos, T=T, p=p, z=feed.z, max_phases=MAX_PHASES, errors="nan")

    try:
        critical, near = ef.critical_point(eos, x=feed.z), count // 5
    except ef.EosframeError:
        critical, near = None, 0
    in_dome = count // 4 if len(feed.z) == 1 else 0
    yield on_a_grid(feed.T, feed.p, count - near - in_dome)
    if near:
        yield on_a_grid(critical.T * np.array([0.98, 1.02]), critical.p * np.array([0.92, 1.08]), near)
    if in_dome:
        closeness = (1 - feed.T[0] / critical.T) * np.where(np.arange(in_dome) % 4, 1.0, 1e-3) * rng.random(in_dome)
        yield ef.flash(eos, T=critical.T * (1 - closeness), vapor_fraction=rng.random(in_dome), max_phases=MAX_PHASES)


def value(flash, name):
    return getattr(flash, ATTRIBUTES.get(name, name))


def way_back(eos, z, pair, given):
    """As `ef.flash`, but with all the other answers, of which its warning names only a few."""
    inside, feed = compiled_eos(eos), np.array([z])
    answers = AnyPair(inside, tuple(KINDS[name] for name in pair), *given, feed).solve(MAX_PHASES)
    found = checked(answers.phases, feed, answers.counts > MAX_PHASES)
    return make_flash(inside, Inputs(UnitSystem("si"), found.T.shape, {}, feed, "nan"), found, MAX_PHASES), answers


def is_same_state(start, rows, T, p):
    """A liquid's pressure is known only as well as its density allows."""
    slack = 1e-9 * start.rho[rows] * ef.R * start.T[rows]
    return (np.abs(T / start.T[rows] - 1) < 1e-7) & (np.abs(p - start.p[rows]) < 1e-6 * p + slack)


def are_answers(eos, z, pair, given, others):
    """Whether flashes just to either side of each of the other answers lie on both sides of its condition."""
    factors = np.array([[1 - 1e-6], [1 + 1e-6]])
    T, p = (others.T, others.p * factors) if pair[0] == "T" else (others.T * factors, others.p)
    beside = ef.flash(eos, T=T, p=p, z=z, max_phases=MAX_PHASES, errors="nan")
    values, target = value(beside, pair[1]), given[1][others.state]
    is_jump = (np.ptp(beside.vapor.rho, axis=0) > JUMP * beside.vapor.rho[0]) | np.isnan(beside.vapor.rho).any(axis=0)
    return (np.prod(values - target, axis=0) <= (1e-9 * target) ** 2) | (is_jump & (pair[1] == "vapor_fraction"))


def verdicts(eos, z, start, pair):
    """For each state; empty for one that has no such pair."""
    applies = start.phase_count > (1 if "vapor_fraction" in pair else 0)
    if "vapor_fraction" in pair:
        applies &= ~vapor_is_liquid(start)
    given = [np.where(applies, value(start, name), np.nan) for name in pair]
    back, answers = way_back(eos, z, pair, given)
    scales = {"h": ef.R * start.T, "u": ef.R * start.T, "s": ef.R, "vapor_fraction": 1.0}
    misfits = [(value(back, name) - own) / scales.get(name, own) for name, own in zip(pair, given, strict=True)]
    is_met = np.abs(misfits).max(axis=0) < 1e-8

    is_back = is_same_state(start, slice(None), back.T, back.p)
    is_back &= np.abs(back.enthalpy - start.enthalpy) < 1e-5 * ef.R * start.T
    others, is_named = answers.others, np.zeros(applies.size, bool)
    is_named[others.state[is_same_state(start, others.state, others.T, others.p)]] = True
    is_met[others.state[~are_answers(eos, z, pair, given, others)]] = False
    cases = [~applies, back.phase_count == 0, is_met & is_back, is_met & is_named]
    return np.select(cases, ["", "UNSOLVED", "back", "named among others"], "WRONG"), back


def sweep(states, seed=0, models=FEEDS):
    """The tallies for each model and pair; and for each model, the T, p and verdict of every failure."""
    tallies, failures = collections.defaultdict(collections.Counter), {model: [] for model in models}
    with warnings.catch_warnings(), np.errstate(invalid="ignore"):
        warnings.simplefilter("ignore", ef.EosframeWarning)
        for model in models:
            for number, feed in enumerate(FEEDS[model]):
                eos = ef.eos(model, feed.substances, units="si", **feed.keywords)
                for start in starts(eos, feed, states // len(FEEDS[model]), np.random.default_rng([seed, number])):
                    tallies[model, "p, T"].update(f"{count} phases" for count in start.phase_count.tolist())
                    failures[model] += [(T, p, "UNSOLVED") for T, p in zip(*_failed(start), strict=True)]
                    for pair in PAIRS[1:]:
                        began = time.perf_counter()
                        found, back = verdicts(eos, feed.z, start, pair)
                        tallies[model, ", ".join(pair)].update(found[found != ""].tolist())
                        tallies[model, ", ".join(pair)]["seconds"] += time.perf_counter() - began
                        for k in np.flatnonzero(np.char.isupper(found)):
                            failures[model].append((start.T[k], start.p[k], found[k]))
                            place = f"T={start.T[k]:.17g} p={start.p[k]:.17g} {start.fractions[k]}"
                            print(found[k], model, number, pair, place, back.T[k], back.p[k], file=sys.stderr)
    return tallies, failures


def _failed(flash):
    return flash.T[flash.phase_count == 0], flash.p[flash.phase_count == 0]


def draw(failures, file):
    """The page should be blank."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.2 * len(failures), 3.2), layout="constrained")
    for axes, (model, points) in zip(np.ravel(figure.subplots(1, len(failures))), failures.items(), strict=True):
        for feed in FEEDS[model]:
            axes.fill_between(feed.T, *feed.p, color="0.9", linewidth=0)
        for kind, marker in (("WRONG", "rx"), ("UNSOLVED", "b+")):
            T, p = np.reshape([(T, p) for T, p, own in points if own == kind], (-1, 2)).T
            axes.plot(T, p, marker, label=kind.lower())
        axes.set(title=f"{model}: {len(points)} failures", xlabel="T / K", ylabel="p / Pa", yscale="log")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(file, dpi=110)


def is_met(tallies):
    trips = collections.defaultdict(collections.Counter)
    for (model, _), tally in tallies.items():
        trips[model].update({verdict: count for verdict, count in tally.items() if verdict != "seconds"})
    return all(not t["WRONG"] and t["UNSOLVED"] + t["0 phases"] < 1e-4 * t.total() for t in trips.values())


if __name__ == "__main__":
    states, seed, model, file = [*sys.argv[1:], *["10000", "0", "all", "flash-failures.png"][len(sys.argv) - 1 :]]
    tallies, failures = sweep(int(states), int(seed), FEEDS if model == "all" else model.split(","))
    for (model, pair), tally in tallies.items():
        print(f"{model:14}{pair:20}", ", ".join(f"{count:.0f} {verdict}" for verdict, count in sorted(tally.items())))
    draw(failures, file)
    sys.exit(not is_met(tallies))
