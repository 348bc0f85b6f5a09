"""Two surfaces may hold the same molecule in different frames. Its atoms tell how one is turned into the other."""

import itertools
import warnings

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.surface import Body

_SAME_MASS = 0.01  # relative, which an isotope exceeds and a standard atomic weight does not
_SAME_PLACE = 0.05  # of the molecule's extent; two papers' bond lengths differ by less


def rotation_between(known: Body, other: Body) -> Array | None:
    """The rotation R with which other.atoms @ R lie on the known ones, or None if these are different molecules."""
    from scipy.spatial.transform import Rotation

    if known.masses.size != other.masses.size:
        return None
    is_alike = np.abs(known.masses[:, None] / other.masses - 1) < _SAME_MASS
    arms = np.linalg.norm(known.atoms, axis=1)

    def fits(rotation: Array) -> bool:
        gaps = np.linalg.norm(known.atoms[:, None] - other.atoms @ rotation, axis=-1)
        is_matched = is_alike & (gaps <= _SAME_PLACE * arms.max() + (known.masses.size == 1))
        return bool(is_matched.any(axis=0).all() and is_matched.any(axis=1).all())

    if fits(np.eye(3)):
        return np.eye(3)
    if known.masses.size == 1:
        return None
    farthest = int(arms.argmax())
    anchors = [farthest, int(np.linalg.norm(np.cross(known.atoms[farthest], known.atoms), axis=1).argmax())]
    for partners in itertools.product(*(np.flatnonzero(is_alike[anchor]) for anchor in anchors)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # two atoms in a line do not fix the rotation, nor need to
            found, _ = Rotation.align_vectors(
                known.atoms[anchors] / arms.max(), other.atoms[list(partners)] / arms.max()
            )
        if fits(rotation := found.as_matrix().T):
            return np.asarray(rotation)
    return None
