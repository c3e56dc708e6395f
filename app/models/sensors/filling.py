"""Silent sensors, inferred from the ones that still report."""

from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array, Flags
from app.models.sensors.features import RECENT, Features

DRAWS = 16


@dataclass(frozen=True)
class Filling:
    """How the sensors vary together, for each layer: the shift at every memory, and last the start."""

    mean: Array
    covariance: Array
    silent: Array
    """The share of learned rows in which each sensor was silent."""
    late: Array
    """The share in which its start was unknown."""

    def fill(self, features: Features) -> Array:
        """Rows by layers by sensors, with each gap at its Gaussian mean given the other sensors."""
        layers = _layers(features, self.mean[-1])
        silent = np.isnan(layers[:, 0])
        gappy = np.flatnonzero(silent.any(axis=1))
        patterns, which = np.unique(silent[gappy], axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            rows = gappy[which == index]
            block = layers[rows]
            known = (block - self.mean)[:, :, ~pattern]
            inferred = np.einsum("rlk,lkm->rlm", known, self._regression(pattern))
            block[:, :, pattern] = self.mean[:, pattern] + inferred
            layers[rows] = block
        return layers

    def possibilities(self, features: Features) -> Array:
        """The last row or, where it has gaps, seeded draws of what it may be. Usual gaps add little."""
        last = Features(features.ages[-1:], features.levels[-1:], features.start[-1:])
        row = self.fill(last)
        silent = np.isnan(last.levels[0, RECENT])
        late = np.isnan(last.start[0]) & ~silent
        if not (silent | late).any():
            return row
        noise = np.random.default_rng(0).standard_normal((DRAWS // 2, len(silent)))
        noise = np.concatenate([noise, -noise])
        rows = np.repeat(row, DRAWS, axis=0)
        explained = self.covariance[:, silent][:, :, ~silent] @ self._regression(silent)
        for layer, left in enumerate(self.covariance[:, silent][:, :, silent] - explained):
            rows[:, layer, silent] += noise[:, silent] @ _root(left) * np.sqrt(1 - self.silent[silent])
        # The level is known, so a higher start means a smaller shift.
        moved = noise[:, late] @ _root(self.covariance[-1][late][:, late]) * np.sqrt(1 - self.late[late])
        rows[:, :-1, late] -= moved[:, None]
        rows[:, -1, late] += moved
        return rows

    def distance(self, layers: Array) -> Array:
        """How far each row's recent shifts lie from the usual, allowing for how they vary together."""
        off = layers[:, RECENT] - self.mean[RECENT]
        # The floor keeps a small change in a sensor that hardly varies from counting for much.
        precision = np.linalg.inv(self.covariance[RECENT] + 0.01 * np.eye(off.shape[1]))
        return np.asarray(np.sqrt(np.sum(off @ precision * off, axis=1)))

    def _regression(self, silent: Flags) -> Array:
        known = self.covariance[:, ~silent]
        return np.asarray(np.linalg.solve(known[:, :, ~silent], known[:, :, silent]))


def learn_filling(features: Features) -> Filling:
    """Estimate the sensors' means and covariances from rows that have gaps themselves."""
    layers = _layers(features, _mean(features.start))
    mean = _mean(layers)
    centred = np.nan_to_num(layers - mean).transpose(1, 0, 2)
    silent = np.isnan(layers[:, 0]).mean(axis=0)
    # Scaling both sides alike restores each variance and keeps the matrix positive definite.
    centred = centred / np.sqrt(np.maximum(1 - silent, 0.01))
    covariance = centred.transpose(0, 2, 1) @ centred / len(layers)
    covariance += np.eye(len(silent)) * (1e-3 * covariance + 1e-6)
    return Filling(mean, covariance, silent, np.isnan(features.start).mean(axis=0))


def _layers(features: Features, usual_start: Array) -> Array:
    start = np.where(np.isnan(features.start), usual_start, features.start)
    start = np.where(np.isnan(features.levels[:, RECENT]), np.nan, start)[:, None]
    return np.concatenate([features.levels - start, start], axis=1)


def _mean(values: Array) -> Array:
    return np.asarray(np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1))


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
