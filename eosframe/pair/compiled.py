"""All that a solver may see of a potential."""

import itertools
from collections.abc import Callable, Mapping, Sequence

from eosframe.errors import InputError
from eosframe.pair.radial import RadialFunction
from eosframe.pair.surface import Surface
from eosframe.pair.three_body import ThreeBody, of_unlike_molecules
from eosframe.phase.compiled import CompiledModel, Facts


class CompiledPotential(CompiledModel):
    """The energies of the pairs (i, j) with i <= j of a pure gas or a mixture, in SI.

    Attributes
    ----------
    three_bodies
        The three-body energy of each pure component, or None.
    spins
        The spin of each component whose atoms are identical particles, or None.
    reduced_mass
        That of a pair in kg/mol, from its two components. It raises InputError if that is unknown.
    typical_temperature
        The scale of a search, if the potential has no energy, as for hard spheres.
    """

    def __init__(
        self,
        name: str,
        pairs: Mapping[tuple[int, int], RadialFunction | Surface],
        three_bodies: Sequence[ThreeBody | None],
        spins: Sequence[float | None],
        facts: Facts,
        reduced_mass: Callable[[int, int], float],
        typical_temperature: float,
    ) -> None:
        super().__init__(name, 1 + max(j for _, j in pairs), facts)
        self.pairs = pairs
        self.three_bodies = three_bodies
        self.spins = spins
        self.reduced_mass = reduced_mass
        self.typical_temperature = typical_temperature

    @property
    def has_rigid_molecules(self) -> bool:
        return any(isinstance(pair, Surface) for pair in self.pairs.values())

    def radial(self, i: int, j: int) -> RadialFunction:
        """A pair that must be spherical."""
        if isinstance(pair := self.pairs[i, j], Surface):
            raise InputError(f"this needs a spherical potential, but {pair.name} is one of rigid molecules")
        return pair

    def radials(self, molecules: Sequence[int]) -> list[RadialFunction]:
        """Between each two of these components, which are in rising order."""
        return [self.radial(i, j) for i, j in itertools.combinations(molecules, 2)]

    def three_body(self, molecules: Sequence[int]) -> ThreeBody | None:
        """Of three components. It is None unless each of them has one."""
        own = [energy for i in molecules if (energy := self.three_bodies[i]) is not None]
        if len(own) < len(molecules):
            return None
        return own[0] if len(set(molecules)) == 1 else of_unlike_molecules(own)
