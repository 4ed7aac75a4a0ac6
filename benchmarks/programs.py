"""Time a C program's evaluations, against a bare echo through the same pipes and the same calls from Python.

The contenders take turns, and the times are wall times, since two processes share the work.
"""

from measuring import show, show_machine  # isort: skip

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import mscbench
from mscbench.adapters.solvers.programs.command import Command
from mscbench.adapters.solvers.programs.pipes import new_pipes
from mscbench.adapters.solvers.programs.running import RunningProgram
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.objectives.objective import Objective
from mscbench.suites.catalog import get_suite

CALLS, TURNS, FUNCTION = 20_000, 15, 5
SOURCE = """
#include "mscbench.h"
int main(int count, char **words) {
    mscbench_run *run = mscbench_open();
    int size = atoi(words[1]);
    double *points = malloc(size * run->dimension * sizeof(double)), values[100];
    for (int i = 0; i < size * run->dimension; i++) points[i] = 200.0 * rand() / RAND_MAX - 100;
    while (count == 2) mscbench_evaluate(run, points, size, values);
    for (;;) cec17_test_func(points, values, run->dimension, size, 1);
}
"""


def objective_for(dimension: int, evaluations: int) -> Objective:
    return get_suite("cec2017").problem(FUNCTION).load(dimension).objective(evaluations, 1e-8)


def of_the_program(command: Command, dimension: int, size: int, calls: int) -> float:
    objective, started = objective_for(dimension, size * calls), time.perf_counter()
    ProgramSolver(command).run(objective, 0)
    return (time.perf_counter() - started) / calls


def of_python(dimension: int, size: int, calls: int) -> float:
    objective, points = (
        objective_for(dimension, size * calls),
        np.random.default_rng(0).uniform(-100, 100, (size, dimension)),
    )
    batch, started = points if size > 1 else points[0], time.perf_counter()
    for _ in range(calls):
        objective(batch)
    return (time.perf_counter() - started) / calls


def of_an_echo(command: Command, dimension: int) -> float:
    started, pipes = time.perf_counter(), new_pipes()
    program, requests, replies, answer = (
        RunningProgram(command, pipes),
        pipes.requests,
        pipes.replies,
        bytes(8),
    )
    os.read(requests, 16)
    os.write(replies, np.append(dimension, np.zeros(3 + 3 * dimension)).tobytes())
    for _ in range(CALLS):
        os.read(requests, 1024)
        os.write(replies, answer)
    program.ended()
    pipes.close()
    return (time.perf_counter() - started) / CALLS


def row(folder: Path, dimension: int, size: int, stand_in: str) -> list[object]:
    command, calls = Command(f"./caller {size} {stand_in}", folder), CALLS if size == 1 else CALLS // 5
    times = [
        (
            of_the_program(command, dimension, size, calls),
            of_python(dimension, size, calls) + (of_an_echo(command, dimension) if size == 1 else 0),
        )
        for _ in range(TURNS)
    ]
    medians = (1e6 * statistics.median(each) for each in zip(*times, strict=True))
    title = f"{'One point' if size == 1 else f'Batch of {size}'}, D={dimension}{stand_in and ', stand-in'}"
    return [title, *medians, statistics.median(ours / bare for ours, bare in times)]


if __name__ == "__main__":
    show_machine()
    with tempfile.TemporaryDirectory() as name:
        Path(name, "caller.c").write_text(SOURCE)
        subprocess.run(
            ["gcc", "-O2", "-I", mscbench.clients(), "caller.c", "-o", "caller"], cwd=name, check=True
        )
        cases = [(d, size, way) for size in (1, 100) for d in (10, 30) for way in ("", "cec")]
        header = ["µs for a call", "program", "Python, and for one point an echo", "ratio"]
        show("CEC2017 f5", header, (row(Path(name), *case) for case in cases))
