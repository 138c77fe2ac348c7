"""The yearly cycle of Frisman's model, with the paper's equation numbers.

Z is the stock before the hunt, Y = h Z the harvest, X = Z - Y the survivors and C the crop score:

    Z(t+1) = a X(t) exp(-b(t) X(t)),   b(t) = b0 - b1 C(t) - b2 C(t+1)       (2)
    h      = rho u / (1 + u) / (1 + mu Z),   u = A Z^s                       (5, 8)

u is the effort over its half-saturation value, f / m. rho = 1 and mu = 0 give eqs 9 and 10, and s = 0 a constant share.
Stocks are carried as logarithms, since a crash can pass the smallest float. Each function serves NumPy and PyTensor.
"""

import numpy as np

from stockbayes.core.types import Tensor


def competition(b0: Tensor, b1: Tensor, b2: Tensor, crop: Tensor, next_crop: Tensor) -> Tensor:
    return b0 - b1 * crop - b2 * next_crop


def log_growth(log_survivors: Tensor, log_a: Tensor, b: Tensor) -> Tensor:
    """log Z(t+1) from log X(t)."""
    return log_a + log_survivors - b * np.exp(log_survivors)


def log_share(log_stock: Tensor, log_intensity: Tensor, s: Tensor, rho: Tensor, mu: Tensor) -> Tensor:
    """log h in an open season. ``log_intensity`` is log A, plus the log of any recorded effort."""
    log_u = log_intensity + s * log_stock
    return np.log(rho) + log_u - np.log1p(np.exp(log_u)) - np.log1p(mu * np.exp(log_stock))


def log_escape(log_stock: Tensor, log_intensity: Tensor, s: Tensor, rho: Tensor, mu: Tensor) -> Tensor:
    """log(1 - h), in a form that stays exact as h nears one."""
    crowding = mu * np.exp(log_stock)
    return np.log(1 - rho + rho / (1 + np.exp(log_intensity + s * log_stock)) + crowding) - np.log1p(crowding)


def step(log_stock: Tensor, b: Tensor, log_a: Tensor, *hunt: Tensor) -> Tensor:
    """Eq 9: next year's log stock, without noise. ``hunt`` is the last four arguments of ``log_escape``."""
    return log_growth(log_stock + log_escape(log_stock, *hunt), log_a, b)
