"""One hidden layer and sigmoid outputs, fitted to squared error by backpropagation."""

import numpy as np

from foild.logic.arrays import Floats

HIDDEN = 10
_BATCH = 64
_RATE = 0.03
_DECAYS = 0.9, 0.999  # Adam's, for the mean of the gradients and of their squares
_MOST_EPOCHS = 200
_PATIENCE = 15
_TUNING_SHARE = 1 / 3


class Network:
    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._shapes = (inputs, HIDDEN), (HIDDEN,), (HIDDEN, outputs), (outputs,)
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        self.weights: Floats = np.zeros(self._ends[-1])
        # An input that training never met must add nothing, so only the later weights start at random.
        self.weights[self._ends[0] :] = rng.normal(0, 0.5, self._ends[-1] - self._ends[0])
        self._moments = np.zeros((2, len(self.weights)))
        self._steps = 0

    @property
    def layers(self) -> list[Floats]:
        """Views of `weights`: the hidden layer's and its biases, then the outputs' and theirs."""
        starts = (0, *self._ends[:-1])
        parts = zip(starts, self._ends, self._shapes, strict=True)
        return [self.weights[start:end].reshape(shape) for start, end, shape in parts]

    def predict(self, inputs: Floats) -> Floats:
        return self._forward(inputs)[1]

    def loss(self, inputs: Floats, targets: Floats) -> float:
        return float(((self.predict(inputs) - targets) ** 2).sum() / (2 * len(inputs)))

    def gradient(self, inputs: Floats, targets: Floats) -> Floats:
        """Of the loss, for each of `weights`."""
        hidden, outputs = self._forward(inputs)
        late = (outputs - targets) * outputs * (1 - outputs) / len(inputs)
        early = (late @ self.layers[2].T) * (1 - hidden**2)
        parts = inputs.T @ early, early.sum(axis=0), hidden.T @ late, late.sum(axis=0)
        return np.concatenate([part.ravel() for part in parts])

    def train(self, inputs: Floats, targets: Floats, epochs: int) -> None:
        for _ in range(epochs):
            order = self._rng.permutation(len(inputs))
            for start in range(0, len(order), _BATCH):
                batch = order[start : start + _BATCH]
                self._step(self.gradient(inputs[batch], targets[batch]))

    def fit(self, inputs: Floats, targets: Floats) -> None:
        """Train on a part, and keep the weights that did best on the rest."""
        order = self._rng.permutation(len(inputs))
        tuning, training = np.split(order, [int(_TUNING_SHARE * len(order))])
        seen, unseen = (
            (inputs[part], targets[part]) for part in (training, tuning if len(tuning) else order)
        )
        least, best, idle = np.inf, self.weights.copy(), 0
        for _ in range(_MOST_EPOCHS):
            self.train(*seen, epochs=1)
            if (loss := round(self.loss(*unseen), 9)) < least:
                least, best, idle = loss, self.weights.copy(), 0
            elif (idle := idle + 1) == _PATIENCE:
                break
        self.weights = best

    def _forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        first, first_bias, second, second_bias = self.layers
        hidden = np.tanh(inputs @ first + first_bias)
        return hidden, 0.5 + 0.5 * np.tanh((hidden @ second + second_bias) / 2)

    def _step(self, gradient: Floats) -> None:
        self._steps += 1
        mean, square = self._moments
        mean += (1 - _DECAYS[0]) * (gradient - mean)
        square += (1 - _DECAYS[1]) * (gradient**2 - square)
        rate = _RATE * np.sqrt(1 - _DECAYS[1] ** self._steps) / (1 - _DECAYS[0] ** self._steps)
        self.weights -= rate * mean / (np.sqrt(square) + 1e-8)
