"""A matrix product whose sums run in index order, so that it has the bits of three plain loops."""

from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.lanes import LANES, load_some, spread, store_some
from mscbench.compiling.memory import Pointer, advanced, first_of

ANEW, ADDING = False, True  # the values of `adds` in `multiply`

Matrix = tuple[Pointer, int]  # the first entry, and the step from row to row


@inner_kernel
def multiply(
    out: Matrix, left: tuple[Pointer, int, int], right: Matrix, shape: tuple[int, int, int], adds: bool
) -> None:
    """Set out = left · right, or with `adds` continue the sums in `out`.

    `shape` is (rows, terms, columns). `left` also has its step from column to column, so that it can be a
    transpose.
    """
    (result, out_step), (first, row_step, term_step), (second, right_step) = out, left, right
    rows, terms, columns = shape
    in_fours = rows - rows % 4
    # Several independent sums at a time hide the latency of an addition.
    for column in range(0, columns, LANES):
        count = columns - column
        kept = count if adds else 0
        for row in range(0, in_fours, 4):
            at = row * out_step + column
            a, b = load_some(result, at, kept), load_some(result, at + out_step, kept)
            c, d = load_some(result, at + 2 * out_step, kept), load_some(result, at + 3 * out_step, kept)
            for term in range(terms):
                lanes = load_some(second, term * right_step + column, count)
                factor = row * row_step + term * term_step
                a = a + spread(first[factor]) * lanes
                b = b + spread(first[factor + row_step]) * lanes
                c = c + spread(first[factor + 2 * row_step]) * lanes
                d = d + spread(first[factor + 3 * row_step]) * lanes
            store_some(result, at, count, a)
            store_some(result, at + out_step, count, b)
            store_some(result, at + 2 * out_step, count, c)
            store_some(result, at + 3 * out_step, count, d)
    for row in range(in_fours, rows):
        for column in range(0, columns, 2 * LANES):
            at, count = row * out_step + column, columns - column
            kept = count if adds else 0
            a, b = load_some(result, at, kept), load_some(result, at + LANES, kept - LANES)
            for term in range(terms):
                same, source = spread(first[row * row_step + term * term_step]), term * right_step + column
                a = a + same * load_some(second, source, count)
                b = b + same * load_some(second, source + LANES, count - LANES)
            store_some(result, at, count, a)
            store_some(result, at + LANES, count - LANES, b)


@inner_kernel
def product(out: Floats, left: Floats, right: Floats, rows: int) -> None:
    """Set the first `rows` rows of `out` to those of left · right. `right` is square."""
    n = len(right)
    shape = (rows, n, n)
    multiply((first_of(out), n), (first_of(left), n, 1), (first_of(right), n), shape, ANEW)


@inner_kernel
def add_lower_products(out: Floats, left: Floats, right: Floats, terms: int) -> None:
    """Add leftᵀ · right, over their first `terms` rows, to `out` on and below its diagonal.

    The entries above the diagonal may be overwritten with anything.
    """
    n = len(out)
    for row in range(0, n, LANES):
        rows = min(LANES, n - row)
        target, columns = (
            (advanced(first_of(out), row * n), n),
            (advanced(first_of(left), row), 1, n),
        )
        multiply(target, columns, (first_of(right), n), (rows, terms, row + rows), ADDING)
