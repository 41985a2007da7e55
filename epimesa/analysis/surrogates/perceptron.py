"""Perceptrons with two inputs and one layer of tanh units, held as plain arrays."""

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager

import numpy as np
from threadpoolctl import threadpool_limits

Perceptron = dict[str, np.ndarray]
HIDDEN_UNITS = 10
MOST_EVALUATIONS = 150


def predict(network: Perceptron, inputs: np.ndarray) -> np.ndarray:
    return np.tanh(inputs @ network["hidden_weights"] + network["hidden_bias"]) @ network["weights"] + network["bias"]


def shapes(outputs: int) -> dict[str, tuple[int, ...]]:
    return {
        "hidden_weights": (2, HIDDEN_UNITS),
        "hidden_bias": (HIDDEN_UNITS,),
        "weights": (HIDDEN_UNITS, outputs),
        "bias": (outputs,),
    }


def from_lists(stored: Mapping[str, object], outputs: int) -> Perceptron:
    network = {name: np.array(stored[name], float).reshape(shape) for name, shape in shapes(outputs).items()}
    if not all(np.isfinite(values).all() for values in network.values()):
        raise ValueError
    return network


def train(inputs: np.ndarray, outputs: np.ndarray, seed: int) -> Perceptron:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from sklearn.preprocessing import StandardScaler

    x = StandardScaler().fit(inputs)
    y = StandardScaler().fit(outputs)
    perceptron = MLPRegressor(
        hidden_layer_sizes=(HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        max_iter=3000,
        tol=1e-7,
        random_state=seed % 2**32,
    )
    with _one_thread(), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the scores show it
        perceptron.fit(x.transform(inputs), y.transform(outputs))
    first, second = perceptron.coefs_
    first_bias, second_bias = perceptron.intercepts_
    return {  # with the scaling folded in
        "hidden_weights": first / x.scale_[:, None],
        "hidden_bias": first_bias - (x.mean_ / x.scale_) @ first,
        "weights": second * y.scale_,
        "bias": second_bias * y.scale_ + y.mean_,
    }


def train_weighted(inputs: np.ndarray, outputs: np.ndarray, precision: np.ndarray, seed: int) -> Perceptron:
    """Train on outputs whose standard errors are 1 / `precision`, which scikit-learn cannot weigh.

    The inputs must be from 0 to 1.
    """
    from scipy.optimize import least_squares

    count, width = outputs.shape
    squares = precision**2
    scale = np.sqrt((squares * outputs**2).sum(axis=0) / (squares.sum(axis=0) + 1e-300)) + 1e-300
    outputs = outputs / scale
    precision = precision * scale
    with_one = np.column_stack([inputs, np.ones(count)])
    start = np.random.default_rng(seed).normal(0, 1.5, (3, HIDDEN_UNITS))
    start[2] -= 0.5 * start[:2].sum(axis=0)
    start = np.concatenate([start.ravel(), np.zeros((HIDDEN_UNITS + 1) * width)])

    def layers(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first = flat[: 3 * HIDDEN_UNITS].reshape(3, -1)
        second = flat[3 * HIDDEN_UNITS :].reshape(-1, width)
        return first, second, np.column_stack([np.tanh(with_one @ first), np.ones(count)])

    def residuals(flat: np.ndarray) -> np.ndarray:
        """The last terms keep the weights near their start, so that predictions stay moderate where no run went."""
        _, second, hidden = layers(flat)
        return np.concatenate([((hidden @ second - outputs) * precision).ravel(), flat - start])

    def jacobian(flat: np.ndarray) -> np.ndarray:
        _, second, hidden = layers(flat)
        by_first = np.einsum("ni,nh,ho->noih", with_one, 1 - hidden[:, :-1] ** 2, second[:-1])
        by_second = np.einsum("nh,op->nohp", hidden, np.eye(width))
        by_all = np.hstack([part.reshape(count * width, -1) for part in (by_first, by_second)])
        return np.vstack([by_all * precision.reshape(-1, 1), np.eye(len(flat))])

    with _one_thread():
        first, second, _ = layers(least_squares(residuals, start, jacobian, max_nfev=MOST_EVALUATIONS).x)
    return dict(zip(shapes(width), (first[:2], first[2], second[:-1] * scale, second[-1] * scale), strict=True))


def _one_thread() -> AbstractContextManager[object]:
    """On matrices this small, threads only wait for each other. On a busy machine they take ten times as long."""
    return threadpool_limits(1, "blas")
