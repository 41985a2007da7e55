"""A warning for a contact matrix that seems to have its rows and columns swapped."""

import numpy as np

from epimesa.core.errors import Text
from epimesa.modelfile.language.spec import Spec

UNEVEN = 1.5  # In surveys, two groups' counts of the same contacts seldom differ by a larger factor.


def transposed_matrices(spec: Spec, matrices: list[np.ndarray | None], group_sizes: list[int]) -> list[Text]:
    found, sizes = [], np.array(group_sizes)
    for layer, matrix in zip(spec.layers, matrices, strict=True):
        if matrix is None or (uneven := _unevenness(matrix, sizes)) < UNEVEN:
            continue
        if _unevenness(matrix.T, sizes) >= uneven**0.5:  # Sound matrices of schools and work are uneven either way.
            continue
        totals = matrix * sizes[:, None]
        one, other = np.unravel_index((totals - totals.T).argmax(), totals.shape)
        found.append(
            Text(
                "In the layer {name}, {one} has {more:,.0f} contacts in all with {other}, but the reverse "
                "total is {fewer:,.0f}. They should be equal. {cure}",
                name=layer.name,
                one=spec.groups[one],
                other=spec.groups[other],
                more=totals[one, other],
                fewer=totals[other, one],
                cure=Text("The matrix looks transposed: row i is the contacts of one member of group i."),
            )
        )
    return found


def _unevenness(matrix: np.ndarray, sizes: np.ndarray) -> float:
    """Over all pairs of groups: the larger counts of their contacts, as a multiple of the smaller."""
    totals = matrix * sizes[:, None] * (sizes > 0)
    np.fill_diagonal(totals, 0)
    return float((np.maximum(totals, totals.T).sum() + 1e-9) / (np.minimum(totals, totals.T).sum() + 1e-9))
