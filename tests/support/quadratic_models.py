"""Random quadratics over polytopes, and their optimum by listing the stationary point of every face."""

from itertools import combinations

import numpy as np

from support.models import listed


def least_over_faces(matrix, slopes, normals, limits):
    size, best = len(slopes), np.inf
    for count in range(size + 1):
        for face in map(list, combinations(range(len(limits)), count)):
            system = np.block([[matrix + matrix.T, normals[face].T], [normals[face], np.zeros((count, count))]])
            if abs(np.linalg.det(system)) > 1e-9:
                point = np.linalg.solve(system, np.concatenate([-slopes, limits[face]]))[:size]
                if (normals @ point <= limits + 1e-9).all():
                    best = min(best, point @ matrix @ point + slopes @ point)
    return best


def objective_text(matrix, slopes, sense="minimize"):
    sign = "" if sense == "minimize" else "-"
    return f"""
set N = 1..{len(slopes)}
param Q[N, N] = {listed(matrix)}
param c[N] = {listed(slopes)}
{sense} f: {sign}(sum(Q[i, j] * x[i] * x[j] for i in N, j in N) + sum(c[i] * x[i] for i in N))
"""


def over_polytope(seed, size=3, rules=2):
    """The model, and its least value."""
    random = np.random.default_rng(seed)
    matrix, slopes = random.integers(-5, 6, (size, size)), random.integers(-6, 7, size)
    matrix[0, 0] = -3
    low, high = random.integers(-3, 1, size), random.integers(1, 4, size)
    normals, limits = random.integers(-3, 4, (rules, size)), random.integers(0, 5, rules)
    text = objective_text(matrix, slopes) + f"param lo[N] = {listed(low)}\nparam hi[N] = {listed(high)}\n"
    text += "var x[i in N] in [lo[i], hi[i]]\n"
    for place, (normal, limit) in enumerate(zip(normals, limits, strict=True)):
        text += f"constraint r{place}: {' + '.join(f'{a} * x[{k + 1}]' for k, a in enumerate(normal))} <= {limit}\n"
    faces = np.vstack([normals, np.eye(size), -np.eye(size)]), np.concatenate([limits, high, -low])
    return text, least_over_faces(matrix, slopes, *faces)
