"""Attention among the lanes or the phases of one signal."""

import numpy as np
from torch import Tensor, nn

from tsclight.networks.base import linear


class Attention(nn.Module):
    """Multi-head attention within each signal, under that signal's own mask.

    Args:
        width: of the inputs and the outputs.
        heads: the number of attention heads.
        head_size: the width of each attention head.
    """

    def __init__(self, width: int, heads: int, head_size: int | None = None) -> None:
        super().__init__()
        self.heads, inner = heads, heads * head_size if head_size else width
        self.query, self.key, self.value = (linear(width, inner) for _ in range(3))
        self.out = linear(inner, width)

    def forward(self, queries: Tensor, items: Tensor, mask: Tensor) -> Tensor:
        """B × S × Q × width from B × S × N × width. ``mask`` broadcasts to B × S × Q × N."""

        def split(x: Tensor) -> Tensor:
            return x.unflatten(-1, (self.heads, -1)).transpose(2, 3)

        query, key, value = split(self.query(queries)), split(self.key(items)), split(self.value(items))
        scores = query @ key.transpose(3, 4) * query.shape[-1] ** -0.5
        mixed = scores.where(mask.unsqueeze(-3), -np.inf).softmax(-1) @ value
        return self.out(mixed.transpose(2, 3).flatten(3))
