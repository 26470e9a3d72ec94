"""The least that a compiled simulator can do, as a yardstick for qn's.

It follows one closed class through exponential first-come pools, and tallies only the mean queues
and a histogram of the jobs' times. A job ends when it moves from `source` to `target`.
"""

import numba
import numpy as np


@numba.njit
def push(times, jobs, size, time, job):
    while size and times[(size - 1) // 2] > time:
        parent = (size - 1) // 2
        times[size], jobs[size] = times[parent], jobs[parent]
        size = parent
    times[size], jobs[size] = time, job


@numba.njit
def drop_first(times, jobs, size):
    time, job, place = times[size], jobs[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and times[child + 1] < times[child]:
            child += 1
        if times[child] >= time:
            break
        times[place], jobs[place] = times[child], jobs[child]
        place = child
    times[place], jobs[place] = time, job


@numba.njit
def simulate(random, means, servers, cuts, population, source, target, visits):
    """Return the mean queues and the mean time from one job's end to its next."""
    count = len(means)
    times, jobs, size = np.empty(population + 1), np.empty(population + 1, np.int64), 0
    at, born = np.zeros(population, np.int64), np.zeros(population)
    behind = np.arange(1, population + 1)
    present, head = np.zeros(count, np.int64), np.zeros(count, np.int64)
    tail, histogram = np.zeros(count, np.int64), np.zeros(64 * 256, np.int64)
    area, changed = np.zeros(count), np.zeros(count)
    present[0], head[0], tail[0] = population, servers[0], population - 1
    for job in range(min(population, servers[0])):
        push(times, jobs, size, random.exponential(means[0]), job)
        size += 1
    now = 0.0
    for _ in range(visits):
        now, job = times[0], jobs[0]
        size -= 1
        drop_first(times, jobs, size)
        here = at[job]
        area[here] += present[here] * (now - changed[here])
        changed[here] = now
        present[here] -= 1
        if present[here] >= servers[here]:
            push(times, jobs, size, now + random.exponential(means[here]), head[here])
            size += 1
            head[here] = behind[head[here]]
        there, luck = 0, random.random()
        while cuts[here, there] <= luck:
            there += 1
        if here == source and there == target:
            histogram[int(256 * (np.log2(now - born[job]) + 32))] += 1
            born[job] = now
        at[job] = there
        area[there] += present[there] * (now - changed[there])
        changed[there] = now
        present[there] += 1
        if present[there] <= servers[there]:
            push(times, jobs, size, now + random.exponential(means[there]), job)
            size += 1
        else:
            if present[there] == servers[there] + 1:
                head[there] = job
            else:
                behind[tail[there]] = job
            tail[there] = job
    return area / now, now / histogram.sum() * population
