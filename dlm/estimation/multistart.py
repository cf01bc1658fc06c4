"""Many runs of SciPy's L-BFGS-B in step, so that each fills one lane of the kernel."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from dlm.arrays import Floats
from dlm.kernel.lanes import WIDTH

# Takes (lane, parameter); returns what is to be minimised, and its gradient.
Objective = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: float


def minimize_from(
    objective: Objective, starts: Floats, lower: Floats, upper: Floats
) -> list[Optimum]:
    """The local minimum reached from each start. Threads take turns, so it is repeatable."""
    from scipy.optimize import minimize  # slow to import

    results: dict[int, Optimum] = {}
    questions: list[SimpleQueue[Floats | None]] = [SimpleQueue() for _ in range(WIDTH)]
    answers: list[SimpleQueue[tuple[float, Floats] | None]] = [SimpleQueue() for _ in range(WIDTH)]

    def run(lane: int) -> None:
        def ask(point: Floats) -> tuple[float, Floats]:
            questions[lane].put(point)
            answer = answers[lane].get()
            if answer is None:
                raise SystemExit  # ends this thread alone, and quietly
            return answer

        try:
            for k in range(lane, len(starts), WIDTH):
                found = minimize(
                    ask,
                    np.clip(starts[k], lower, upper),
                    jac=True,
                    method="L-BFGS-B",
                    bounds=np.column_stack([lower, upper]),
                    options={"maxiter": 300, "ftol": 1e-11, "gtol": 1e-5, "maxcor": 20},
                )
                results[k] = Optimum(found.x, float(found.fun))
        finally:
            questions[lane].put(None)

    active = list(range(min(WIDTH, len(starts))))
    for lane in active:
        threading.Thread(target=run, args=(lane,), daemon=True).start()
    points = np.tile(np.clip(starts[0], lower, upper), (WIDTH, 1))
    try:
        while asked := {lane: p for lane in active if (p := questions[lane].get()) is not None}:
            active = list(asked)
            points[active] = list(asked.values())
            values, gradients = objective(points)
            for lane in active:
                answers[lane].put((values[lane], gradients[lane]))
    finally:
        for answer in answers:
            answer.put(None)
    return [results[k] for k in range(len(starts))]
