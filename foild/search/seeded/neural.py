"""A network that learns to predict what a clause covers, from the clauses that a search has counted."""

import heapq

import numpy as np

from foild.logic.arrays import Floats
from foild.tuning.variants import Neural


class NeuralNetwork:
    """One hidden layer and sigmoid outputs, fitted to squared error by backpropagation."""

    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._shapes = (inputs, Neural.hidden), (Neural.hidden,), (Neural.hidden, outputs), (outputs,)
        self._ends = np.cumsum([np.prod(shape) for shape in self._shapes])
        self.weights: Floats = np.zeros(self._ends[-1])
        # An input that training never met must add nothing, so only the later weights start at random.
        self.weights[self._ends[0] :] = rng.normal(0, 0.5, self._ends[-1] - self._ends[0])
        self._moments = np.zeros((2, len(self.weights)))
        self._steps = 0

    @property
    def layers(self) -> list[Floats]:
        """Views of `weights`: the hidden layer's and its biases, then the outputs' and theirs."""
        parts = zip((0, *self._ends[:-1]), self._ends, self._shapes, strict=True)
        return [self.weights[start:end].reshape(shape) for start, end, shape in parts]

    def predict(self, inputs: Floats) -> Floats:
        return self._forward(inputs)[1]

    def loss(self, inputs: Floats, targets: Floats) -> float:
        return float(((self.predict(inputs) - targets) ** 2).sum() / (2 * len(inputs)))

    def gradient(self, inputs: Floats, targets: Floats) -> Floats:
        """The gradient of the loss, with an entry for each of `weights`."""
        hidden, outputs = self._forward(inputs)
        late = (outputs - targets) * outputs * (1 - outputs) / len(inputs)
        early = (late @ self.layers[2].T) * (1 - hidden**2)
        parts = inputs.T @ early, early.sum(axis=0), hidden.T @ late, late.sum(axis=0)
        return np.concatenate([part.ravel() for part in parts])

    def train(self, inputs: Floats, targets: Floats, epochs: int) -> None:
        for _ in range(epochs):
            order = self._rng.permutation(len(inputs))
            for start in range(0, len(order), Neural.batch):
                batch = order[start : start + Neural.batch]
                self._step(self.gradient(inputs[batch], targets[batch]))

    def fit(self, inputs: Floats, targets: Floats) -> None:
        """Train on a part, and keep the weights that did best on the rest."""
        order = self._rng.permutation(len(inputs))
        tuning, training = np.split(order, [int(Neural.tuning_share * len(order))])
        tuning = tuning if len(tuning) else order
        seen, unseen = ((inputs[part], targets[part]) for part in (training, tuning))
        least, best, idle = np.inf, self.weights.copy(), 0
        for _ in range(Neural.most_epochs):
            self.train(*seen, epochs=1)
            if (loss := round(self.loss(*unseen), 9)) < least:
                least, best, idle = loss, self.weights.copy(), 0
            elif (idle := idle + 1) == Neural.patience:
                break
        self.weights = best

    def _forward(self, inputs: Floats) -> tuple[Floats, Floats]:
        first, first_bias, second, second_bias = self.layers
        hidden = np.tanh(inputs @ first + first_bias)
        return hidden, 0.5 + 0.5 * np.tanh((hidden @ second + second_bias) / 2)

    def _step(self, gradient: Floats) -> None:
        self._steps += 1
        (mean, square), (first, second) = self._moments, Neural.decays
        mean += (1 - first) * (gradient - mean)
        square += (1 - second) * (gradient**2 - square)
        rate = Neural.rate * np.sqrt(1 - second**self._steps) / (1 - first**self._steps)
        self.weights -= rate * mean / (np.sqrt(square) + 1e-8)


class OnlineNetwork:
    """A network that keeps training on recent clauses, and on the best, whose errors matter most."""

    def __init__(self, inputs: Floats, targets: Floats, scores: Floats, rng: np.random.Generator) -> None:
        """Burn in on these clauses."""
        self.recent: list[tuple[Floats, Floats]] = []
        self.best: list[tuple[float, int, Floats, Floats]] = []  # a heap, the lowest score first
        self._rng = rng
        self._network = NeuralNetwork(inputs.shape[1], targets.shape[1], rng)
        self._network.fit(inputs, targets)
        self._arrivals = 0
        self.add(inputs, targets, scores)
        self._updated_at = self._arrivals

    def add(self, inputs: Floats, targets: Floats, scores: Floats) -> None:
        for given, target, score in zip(inputs, targets, scores.tolist(), strict=True):
            self._arrivals += 1
            pair = given.copy(), target  # a view would keep its whole batch alive
            if len(self.recent) < Neural.recent:
                self.recent.append(pair)
            else:
                self.recent[self._rng.integers(Neural.recent)] = pair
            keep = heapq.heappush if len(self.best) < Neural.best else heapq.heappushpop
            keep(self.best, (score, self._arrivals, *pair))

    def predict(self, inputs: Floats) -> Floats:
        """Training waits until now, so that none is spent on a network that is not asked again."""
        if self._arrivals - self._updated_at >= Neural.update_after:
            given, targets = zip(*self.recent, *(each[2:] for each in self.best), strict=True)
            self._network.train(np.array(given), np.array(targets), Neural.online_epochs)
            self._updated_at = self._arrivals
        return self._network.predict(inputs)
