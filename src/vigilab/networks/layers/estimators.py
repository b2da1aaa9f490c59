"""Fitted scikit-learn classifiers as plain tensors, so that they are saved without pickling.

Each maps features (n, features) to logits. Before fitting, all classes are equally likely.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

_LEAST_PROBABILITY = 1e-7
_NEVER = -1e4


class Estimator(nn.Module):
    """The base of the classifiers. Its buffers take the size of whatever is fitted or loaded.

    `holds_signal` says whether the buffers hold training examples themselves.
    """

    holds_signal = False

    def __init__(self, **buffers: Tensor) -> None:
        super().__init__()
        for name, value in buffers.items():
            self.register_buffer(name, value)

    def adopt(self, fitted: Any, features: np.ndarray, labels: np.ndarray) -> None:
        """Copy what `fitted` has learnt from `features` (n, features) and `labels` (n,)."""
        raise NotImplementedError

    def _store(self, **arrays: Any) -> None:
        """Replace the buffers of these names, keeping each one's dtype."""
        for name, array in arrays.items():
            setattr(self, name, torch.tensor(np.asarray(array), dtype=self.get_buffer(name).dtype))

    def _load_from_state_dict(
        self, state_dict: dict[str, Tensor], prefix: str, *args: Any, **kwargs: Any
    ) -> None:
        for name, buffer in list(self.named_buffers()):
            if prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)


class Trees(Estimator):
    """One tree, a forest or bagged trees: the mean of their leaves' class shares.

    The nodes of all trees are numbered in one sequence.
    """

    roots: Tensor  # (trees,)
    branches: Tensor  # (nodes, 2): the left and the right child; a leaf names itself
    feature: Tensor  # (nodes,)
    threshold: Tensor  # (nodes,)
    shares: Tensor  # (nodes, classes)
    depth: Tensor

    def __init__(self, n_features: int, n_classes: int) -> None:
        index = torch.zeros(1, dtype=torch.long)
        super().__init__(
            roots=index.clone(),
            branches=index.repeat(1, 2),
            feature=index.clone(),
            threshold=torch.zeros(1),
            shares=torch.full((1, n_classes), 1 / n_classes),
            depth=torch.tensor(0),
        )

    def adopt(self, fitted: Any, features: np.ndarray, labels: np.ndarray) -> None:
        members = getattr(fitted, "estimators_", [fitted])
        # imbalanced-learn wraps each tree in a pipeline, behind its sampler.
        members = [member[-1] if hasattr(member, "steps") else member for member in members]
        all_columns = np.arange(features.shape[1])
        member_columns = getattr(fitted, "estimators_features_", [all_columns] * len(members))
        roots = np.cumsum([0, *(member.tree_.node_count for member in members)])
        branches, feature = [], []
        shares = np.zeros((roots[-1], self.shares.shape[1]))
        for member, columns, root in zip(members, member_columns, roots, strict=False):
            tree = member.tree_
            nodes = np.arange(tree.node_count)
            children = np.column_stack([tree.children_left, tree.children_right])
            branches.append(root + np.where(children < 0, nodes[:, None], children))
            feature.append(columns[np.maximum(tree.feature, 0)])
            classes = member.classes_
            if member is not fitted:  # an ensemble renumbers the classes for its members
                classes = fitted.classes_[classes.astype(int)]
            shares[np.ix_(root + nodes, classes)] = tree.value[:, 0]
        exact = np.concatenate([member.tree_.threshold for member in members])
        nearest = exact.astype(np.float32)
        # Under a threshold rounded down, a float32 feature takes the side it does in scikit-learn.
        next_below = np.nextafter(nearest, np.float32(-np.inf))
        self._store(
            roots=roots[:-1],
            branches=np.concatenate(branches),
            feature=np.concatenate(feature),
            threshold=np.where(nearest > exact, next_below, nearest),
            shares=shares,
            depth=max(member.tree_.max_depth for member in members),
        )

    def forward(self, features: Tensor) -> Tensor:
        nodes = self.roots.expand(features.shape[0], -1)
        for _ in range(int(self.depth)):
            goes_right = features.gather(1, self.feature[nodes]) > self.threshold[nodes]
            nodes = self.branches.flatten()[2 * nodes + goes_right.long()]
        return self.shares[nodes].mean(dim=1).clamp(min=_LEAST_PROBABILITY).log()


class Linear(Estimator):
    """Logistic regression."""

    weight: Tensor
    bias: Tensor

    def __init__(self, n_features: int, n_classes: int) -> None:
        super().__init__(weight=torch.zeros(n_classes, n_features), bias=torch.zeros(n_classes))

    def adopt(self, fitted: Any, features: np.ndarray, labels: np.ndarray) -> None:
        weight, bias = np.zeros(self.weight.shape), np.full(self.bias.shape, _NEVER)
        bias[fitted.classes_] = 0
        # With two classes there is one row, the second's log-odds.
        rows = fitted.classes_[-len(fitted.coef_) :]
        weight[rows], bias[rows] = fitted.coef_, fitted.intercept_
        self._store(weight=weight, bias=bias)

    def forward(self, features: Tensor) -> Tensor:
        return features @ self.weight.T + self.bias


def _squared_distances(features: Tensor, examples: Tensor) -> Tensor:
    """Return (n, examples), for `features` (n, features) and `examples` (examples, features)."""
    lengths = features.square().sum(dim=1, keepdim=True) + examples.square().sum(dim=1)
    return lengths - 2 * features @ examples.T


class Neighbours(Estimator):
    """k nearest neighbours with equal votes. It stores its training windows."""

    examples: Tensor
    votes: Tensor
    k: Tensor

    holds_signal = True

    def __init__(self, n_features: int, n_classes: int) -> None:
        votes = torch.full((1, n_classes), 1 / n_classes)
        super().__init__(examples=torch.zeros(1, n_features), votes=votes, k=torch.tensor(1))

    def adopt(self, fitted: Any, features: np.ndarray, labels: np.ndarray) -> None:
        votes = np.eye(self.votes.shape[1])[labels]
        self._store(examples=features, votes=votes, k=min(fitted.n_neighbors, len(labels)))

    def forward(self, features: Tensor) -> Tensor:
        distances = _squared_distances(features, self.examples)
        nearest = distances.topk(int(self.k), largest=False).indices
        return self.votes[nearest].mean(dim=1).clamp(min=_LEAST_PROBABILITY).log()


class SupportVectors(Estimator):
    """A two-class SVM with an RBF kernel. Its margin serves as log-odds, without calibration."""

    examples: Tensor
    weight: Tensor
    bias: Tensor
    gamma: Tensor

    holds_signal = True

    def __init__(self, n_features: int, n_classes: int) -> None:
        examples, weight = torch.zeros(1, n_features), torch.zeros(1, n_classes)
        bias, gamma = torch.zeros(n_classes), torch.zeros(())
        super().__init__(examples=examples, weight=weight, bias=bias, gamma=gamma)

    def adopt(self, fitted: Any, features: np.ndarray, labels: np.ndarray) -> None:
        gammas = {"scale": 1 / (features.shape[1] * features.var()), "auto": 1 / features.shape[1]}
        self._store(
            examples=fitted.support_vectors_,
            weight=np.outer(fitted.dual_coef_, [0, 1]),
            bias=fitted.intercept_ * [0, 1],
            gamma=gammas.get(fitted.gamma, fitted.gamma),
        )

    def forward(self, features: Tensor) -> Tensor:
        similarities = torch.exp(-self.gamma * _squared_distances(features, self.examples))
        return similarities @ self.weight + self.bias


ESTIMATORS = {
    "trees": Trees,
    "linear": Linear,
    "neighbours": Neighbours,
    "support_vectors": SupportVectors,
}
