"""Interleaved timing of several routes to the same numbers."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

ROUNDS = 7
SHORTEST_BATCH = 0.05  # seconds


class Job(NamedTuple):
    """`run` is timed. `numbers` turns its result into floats for the first so many states, and is not."""

    name: str
    run: Callable
    numbers: Callable = np.ravel
    tolerance: float = 1e-8


def seconds_per_call(run):
    calls, start = 0, time.process_time()
    while (elapsed := time.process_time() - start) < SHORTEST_BATCH:
        run()
        calls += 1
    return elapsed / calls


def compare(title, ours, peers, *, target, scale=None):
    """Print a table. Return whether all answers agree and we are `target` times as fast as the fastest peer."""
    jobs = [ours, *peers]
    answers = [np.asarray(job.numbers(job.run()), float) for job in jobs]  # this also compiles
    scale = np.abs(answers[0]) if scale is None else np.maximum(np.abs(answers[0]), scale)
    errors = [np.max(np.abs(a - answers[0][: a.size]) / scale[: a.size]) for a in answers]
    best = np.min([[seconds_per_call(job.run) for job in jobs] for _ in range(ROUNDS)], axis=0)
    times = best / [answer.size for answer in answers]

    print(f"\n{title}\n  {'':24}{'values':>8}{'ns each':>12}{'times ours':>12}{'difference':>12}")
    for job, answer, seconds, error in zip(jobs, answers, times, errors, strict=True):
        print(f"  {job.name:24}{answer.size:8}{1e9 * seconds:12.1f}{seconds / times[0]:12.1f}{error:12.0e}")
    agree = all(error <= job.tolerance for job, error in zip(jobs, errors, strict=True))
    ratio = times[1:].min() / times[0]
    verdict = "ANSWERS DIFFER" if not agree else "met" if ratio >= target else "MISSED"
    print(f"  {ratio:.1f} times the fastest peer's speed; the target is {target}: {verdict}")
    return verdict == "met"
