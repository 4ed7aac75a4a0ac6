"""A matrix product whose sums run in index order, so that it has the bits of three plain loops."""

from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.lanes import LANES, load_some, spread, store_some
from mscbench.compiling.memory import Pointer, advanced, first_of

# The values of `adds` in `multiply`.
ANEW = False
ADDING = True

Matrix = tuple[Pointer, int]  # the first entry, and the step from row to row
SteppedMatrix = tuple[Pointer, int, int]  # the same and the step from column to column, as for a transpose
Shape = tuple[int, int, int]  # of a product: its rows, the terms in each sum, and its columns


@inner_kernel
def multiply(out: Matrix, left: SteppedMatrix, right: Matrix, shape: Shape, adds: bool) -> None:
    """Set out = left · right, or with `adds` continue the sums in `out`.

    Several independent sums at a time hide the latency of an addition: one vector of four rows each, and then
    two vectors of each row that is left.
    """
    result, out_step = out
    first, row_step, term_step = left
    second, right_step = right
    rows, terms, columns = shape
    in_fours = rows - rows % 4
    for column in range(0, columns, LANES):
        count = columns - column
        kept = count if adds else 0  # the lanes that are not loaded begin at 0
        for row in range(0, in_fours, 4):
            at = row * out_step + column
            a = load_some(result, at, kept)
            b = load_some(result, at + out_step, kept)
            c = load_some(result, at + 2 * out_step, kept)
            d = load_some(result, at + 3 * out_step, kept)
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
            at = row * out_step + column
            count = columns - column
            kept = count if adds else 0
            a = load_some(result, at, kept)
            b = load_some(result, at + LANES, kept - LANES)
            for term in range(terms):
                factors = spread(first[row * row_step + term * term_step])
                source = term * right_step + column
                a = a + factors * load_some(second, source, count)
                b = b + factors * load_some(second, source + LANES, count - LANES)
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
        target = (advanced(first_of(out), row * n), n)
        transposed = (advanced(first_of(left), row), 1, n)
        multiply(target, transposed, (first_of(right), n), (rows, terms, row + rows), ADDING)
