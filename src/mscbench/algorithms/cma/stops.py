"""pycma's default stop tests and the histories that they read. Each stop is one bit of a mask."""

import math

from mscbench.algorithms.cma.state import LONG_HISTORY, EngineState
from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import inner_kernel

RUN = 16  # so many entries are sorted by insertion, before any merging

STOP_NAMES = (
    "maxiter",
    "tolfacupx",
    "tolx",
    "tolfun",
    "tolfunhist",
    "tolstagnation",
    "tolxstagnation",
    "tolupsigma",
    "noeffectcoord",
    "noeffectaxis",
    "tolconditioncov",
    "tolflatfitness",
    "population_range",
    "numerical",  # the state is no longer finite, where pycma would raise an exception
)


def _bit(name: str) -> int:
    return 1 << STOP_NAMES.index(name)


MAXITER = _bit("maxiter")
TOLFACUPX = _bit("tolfacupx")
TOLX = _bit("tolx")
TOLFUN = _bit("tolfun")
TOLFUNHIST = _bit("tolfunhist")
TOLSTAGNATION = _bit("tolstagnation")
TOLXSTAGNATION = _bit("tolxstagnation")
TOLUPSIGMA = _bit("tolupsigma")
NOEFFECTCOORD = _bit("noeffectcoord")
NOEFFECTAXIS = _bit("noeffectaxis")
TOLCONDITIONCOV = _bit("tolconditioncov")
TOLFLATFITNESS = _bit("tolflatfitness")
POPULATION_RANGE = _bit("population_range")
NUMERICAL = _bit("numerical")


def stop_names(mask: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(STOP_NAMES) if mask >> bit & 1)


@inner_kernel
def _precedes(first: float, second: float) -> bool:
    """Whether `first` sorts strictly before `second`. NaN comes last, as in numpy."""
    return (first < second) | ((first == first) & (second != second))


@inner_kernel
def sort_by_key(order: Indices, count: int, keys: Floats, spare: Indices) -> None:
    """Sort the first `count` indices in `order` by their `keys`, stably. `spare` is room for as many.

    numba's own `argsort` allocates, and takes three seconds to compile.
    """
    for i in range(1, count):
        index = order[i]
        slot = i
        while slot % RUN and _precedes(keys[index], keys[order[slot - 1]]):
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = index
    width = RUN
    while width < count:
        for middle in range(width, count, 2 * width):
            start = middle - width
            end = min(middle + width, count)
            for i in range(width):
                spare[i] = order[start + i]
            left = 0
            right = middle
            while left < width:  # what then remains of the right half is in its place
                slot = start + left + right - middle
                if right < end and _precedes(keys[order[right]], keys[spare[left]]):
                    order[slot] = order[right]
                    right += 1
                else:
                    order[slot] = spare[left]
                    left += 1
        width *= 2


@inner_kernel
def record_generation(es: EngineState) -> None:
    """Rank the values and extend the histories."""
    values = es.values
    ranking = es.ranking
    population = len(values)
    for k in range(population):
        ranking[k] = k
    sort_by_key(ranking, population, values, es.work_indices[1])
    best = values[ranking[0]]
    if best < es.best_value:
        es.best_value = best
        es.best_evaluation = es.generation * population + ranking[0] + 1
        for j in range(len(es.mean)):
            es.best_point[j] = es.points[ranking[0], j]
    es.recent_best[es.generation % len(es.recent_best)] = best
    es.generation += 1
    if es.generation % 5 == 0:
        slot = (es.generation // 5 - 1) % LONG_HISTORY
        es.long_history[0, slot] = best
        lower_middle = values[ranking[(population - 1) // 2]]
        upper_middle = values[ranking[population // 2]]
        es.long_history[1, slot] = (lower_middle + upper_middle) / 2
    is_flat = best >= values[ranking[int(0.75 * population)]]
    if is_flat:
        es.flat_generations += 1
    else:
        es.flat_generations = 0


@inner_kernel
def _past_median(es: EngineState, row: int, newest: int, count: int) -> float:
    """Return the median of the `count` entries of the long history that end with number `newest`."""
    history = es.long_history[row]
    order = es.work_indices[0]
    for i in range(count):
        order[i] = (newest - i) % LONG_HISTORY
    sort_by_key(order, count, history, es.work_indices[1])
    return float(history[order[(count - 1) // 2]] + history[order[count // 2]]) / 2


@inner_kernel
def _values_stagnate(es: EngineState) -> bool:
    """Whether `tolstagnation` fires: neither the best nor the median values have improved for long."""
    population = len(es.values)
    entries = min(es.generation // 5, LONG_HISTORY)
    window = int(max(es.tolstagnation / 10, entries / 10))
    if (
        es.tolstagnation == 0
        or entries <= max(100, 2 * window)
        or es.generation <= len(es.mean) * (5 + 100 / population)
        or (es.generation * population - es.best_evaluation) / population <= es.tolstagnation / 2
    ):
        return False
    newest = es.generation // 5 - 1
    improving = 0
    for row in range(2):
        improving += _past_median(es, row, newest, window) < _past_median(es, row, newest - window, window)
    return improving == 0


@inner_kernel
def _mean_stagnates(es: EngineState) -> bool:
    """Whether `tolxstagnation` fires: the mean has long stayed near `anchor`. If not, move the anchor."""
    mean = es.mean
    anchor = es.anchor
    patience = 20 + 0.1 * es.generation
    squared = 0.0
    for j in range(len(mean)):
        squared += (mean[j] - anchor[j]) ** 2
    slack = math.sqrt(max(1.0, (es.generation - es.anchored_at) / patience))
    if math.sqrt(squared) > es.tolxstagnation * slack:
        es.anchored_at = es.generation
        for j in range(len(mean)):
            anchor[j] = mean[j]
    return es.generation - es.anchored_at > patience


@inner_kernel
def _value_stops(es: EngineState) -> int:
    """Return the mask of the stops that fire on the values."""
    recent = es.recent_best
    known = min(es.generation, len(recent))
    least = largest = recent[0]
    for i in range(known):
        least = min(least, recent[i])
        largest = max(largest, recent[i])
    spread = es.values[es.ranking[-1]] - es.values[es.ranking[0]]
    mask: int = TOLFUN * (spread < es.tolfun and largest - least < es.tolfun)
    mask |= TOLFUNHIST * (known > 9 and largest - least < es.tolfunhist)
    mask |= TOLFLATFITNESS * (es.flat_generations > es.tolflatfitness)
    mask |= POPULATION_RANGE * (spread < es.population_range)
    mask |= TOLSTAGNATION * _values_stagnate(es)
    return int(mask)


@inner_kernel
def _distribution_stops(es: EngineState) -> int:
    """Return the mask of the stops that fire on the size, shape or place of the distribution."""
    mean = es.mean
    scaling = es.scaling
    lengths = es.lengths
    sigma = es.sigma
    axis = es.generation % len(mean)
    mask: int = NUMERICAL * es.broken
    is_tiny = axis_is_idle = True
    for j in range(len(mean)):
        deviation = sigma * (scaling[j] * math.sqrt(es.covariance[j, j]))
        is_tiny &= deviation < es.tolx and sigma * (scaling[j] * es.path_c[j]) < es.tolx
        axis_is_idle &= mean[j] == mean[j] + 0.1 * sigma * lengths[axis] * scaling[j] * es.axes[axis, j]
        mask |= TOLFACUPX * (deviation > es.sigma0 * es.tolfacupx)
        # pycma 4.4.2 overlooks the first coordinate here.
        mask |= NOEFFECTCOORD * (j > 0 and mean[j] == mean[j] + 0.2 * deviation)
        mask |= NUMERICAL * (not (0 < deviation < math.inf and abs(mean[j]) < math.inf))
    mask |= TOLUPSIGMA * (sigma / lengths[-1] > es.sigma0 * es.tolupsigma)
    mask |= TOLCONDITIONCOV * (lengths[-1] > math.sqrt(es.tolconditioncov) * lengths[0])
    mask |= TOLX * is_tiny
    mask |= NOEFFECTAXIS * axis_is_idle
    mask |= TOLXSTAGNATION * _mean_stagnates(es)
    return int(mask)


@inner_kernel
def fired_stops(es: EngineState) -> int:
    """Return the mask of the stops that fire after this generation."""
    mask = _value_stops(es) | _distribution_stops(es)
    mask |= MAXITER * (es.generation >= es.maxiter)
    return mask
