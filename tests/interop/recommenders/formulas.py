"""Scores of some users of ML-100K, straight from each paper's formulas on dense matrices."""

import json
import sys

import numpy as np

job = json.load(sys.stdin)
users, items = np.loadtxt(job["ratings"], dtype=int, usecols=(0, 1)).T
X = np.zeros((users.max(), items.max()))
X[users - 1, items - 1] = 1
user_degrees, item_degrees = X.sum(1), X.sum(0)
N = X / np.sqrt(user_degrees)[:, None] / np.sqrt(item_degrees)
P = N.T @ N
x = X[np.array(job["users"]) - 1]
right = np.linalg.svd(N, full_matrices=False)[2]


def low_pass(rank, power):
    return (x / item_degrees**power) @ right[:rank].T @ right[:rank] * item_degrees**power


def gf_cf():
    return x @ P + 0.3 * low_pass(8, 0.5)


def bspm():
    s = x @ P + 0.2 * low_pass(8, 0.5)
    step = 2.5
    k1 = -s @ P
    k2 = -(s + step / 2 * k1) @ P
    k3 = -(s + step / 2 * k2) @ P
    k4 = -(s + step * k3) @ P
    return s + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def cheby_cf():
    order, flatness, power = 8, 1.5, 0.4
    extrema = np.round(np.cos(np.pi * np.arange(order + 1) / order), 12)
    roots = np.cos(np.pi * (np.arange(order + 1) + 0.5) / (order + 1))
    curve = 0.5 - 0.5 * np.sign(extrema) * np.abs(extrema) ** flatness
    eigenvalues, vectors = np.linalg.eigh(P)
    response = np.polynomial.Chebyshev.fit(roots, curve, order, [-1, 1])(1 - 2 * eigenvalues)
    filtered = (x / item_degrees**power) @ (vectors * response) @ vectors.T * item_degrees**power
    return filtered + 0.2 * low_pass(8, power)


def dan():
    gram = X.T @ (X / user_degrees[:, None] ** 0.3)
    inverse = np.linalg.inv(gram + np.diag(15 + 0.4 / 0.6 * np.diag(gram)))
    weights = np.eye(len(gram)) - inverse / np.diag(inverse)
    return x @ (weights * (item_degrees[:, None] / item_degrees) ** 0.2)


scores = {method.__name__: method().tolist() for method in (gf_cf, bspm, cheby_cf, dan)}
print(json.dumps({**scores, "degrees": item_degrees.tolist()}))
