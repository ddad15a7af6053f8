"""Dense layers, on float32 arrays. Weights are by input and then output."""

import numpy as np

from dffl_env.kernel_api import inlined, vectorised


@vectorised
def accumulate(inputs: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """`out += inputs @ weights`, summed in the order of the inputs."""
    whole = len(inputs) & ~3
    for source in range(0, whole, 4):  # four at a time, since each trip of a sum through memory stalls the next
        a, b, c, d = inputs[source], inputs[source + 1], inputs[source + 2], inputs[source + 3]
        of_a, of_b, of_c, of_d = weights[source], weights[source + 1], weights[source + 2], weights[source + 3]
        for target in range(len(out)):
            out[target] = out[target] + a * of_a[target] + b * of_b[target] + c * of_c[target] + d * of_d[target]
    for source in range(whole, len(inputs)):
        value = inputs[source]
        for target in range(len(out)):
            out[target] += value * weights[source, target]


@inlined
def assign(source: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = source[index]


@inlined
def rectify(values: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = max(values[index], np.float32(0))


@inlined
def standardise(values: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> None:
    for index in range(len(values)):
        values[index] = (values[index] - mean[index]) * scale[index]
