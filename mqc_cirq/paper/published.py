"""The numbers printed in arXiv:2306.17363, section III. They are only ever compared against."""

from typing import NamedTuple


class Published(NamedTuple):
    sizes: tuple[int, ...]
    rates: tuple[float, ...]
    rate_digits: int


TABLES = {
    "damavandi": Published(
        (56634, 24939, 11573, 4452, 1772, 892, 448, 178, 94, 20, 5, 1),
        (0.717, 0.440, 0.464, 0.385, 0.398, 0.503, 0.502, 0.397, 0.528, 0.213, 0.250, 0.200),
        3,
    ),
    "griewank": Published(
        (197363, 76951, 34453, 18937, 8283, 2033, 723, 319, 77, 23, 5, 1),
        (0.31, 0.39, 0.45, 0.55, 0.44, 0.25, 0.36, 0.44, 0.24, 0.30, 0.22, 0.20),
        2,
    ),
    "price": Published(
        (25108, 12532, 6260, 2484, 1220, 596, 244, 116, 52, 20, 4),
        (0.62, 0.50, 0.50, 0.40, 0.49, 0.49, 0.41, 0.48, 0.45, 0.38, 0.20),
        2,
    ),
}
# Name: (bin width, largest degeneracy).
DEGENERACIES = {"damavandi": (0.01, 56), "griewank": (0.0001, 32)}
