"""Three molecules whose third virial coefficient is wanted."""

import itertools
from typing import NamedTuple

from eosframe.pair.compiled import CompiledPotential
from eosframe.pair.radial import RadialFunction
from eosframe.pair.surface import Surface
from eosframe.pair.three_body import ThreeBody, require_symmetric


class Triple(NamedTuple):
    """Three components of a model, in rising order. With `like`, the model is instead that of one unlike pair.

    `like` is then the potential between the first two molecules, and the third is the other one of that pair.
    """

    model: CompiledPotential
    molecules: tuple[int, ...]
    like: CompiledPotential | None = None

    @property
    def owners(self) -> list[tuple[CompiledPotential, tuple[int, int]]]:
        """For the pairs 12, 13 and 23: the model that has it, and its components there."""
        first, *others = itertools.combinations(self.molecules, 2)
        return [(self.like or self.model, first), *((self.model, key) for key in others)]

    @property
    def pairs(self) -> list[RadialFunction | Surface]:
        return [model.pairs[key] for model, key in self.owners]

    @property
    def like_pairs(self) -> list[RadialFunction | Surface | None]:
        """For each molecule, the potential between two of its kind, if that is known."""
        if self.like is not None:
            return [self.like.pairs[0, 0], self.like.pairs[0, 0], None]
        return [self.model.pairs[i, i] for i in self.molecules]

    @property
    def is_pure(self) -> bool:
        return self.like is None and len(set(self.molecules)) == 1

    @property
    def three_body(self) -> ThreeBody | None:
        return self.model.three_body(self.molecules)

    def require_symmetric(self) -> None:
        """Of its three-body energy, if it has one."""
        if (energy := self.three_body) is not None:
            is_unlike = self.like not in (None, self.model)
            orders = [(0, 1, 2), (0, 2, 1)] if is_unlike else list(itertools.permutations(range(3)))
            require_symmetric(self.model.name, energy, max(pair.length for pair in self.pairs), orders)

    def mismatch(self, name: str) -> str:
        """The message for a surface whose molecules are not those of the like pairs."""
        if self.is_pure:
            return (
                f"{name} is between two different molecules. For their C112, give the potential between two of the "
                "first kind as like="
            )
        return f"the molecules of {name} are not those of the like pairs: their atoms' masses or places differ"
