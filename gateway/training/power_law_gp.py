"""A power law, corrected by a Gaussian process on its residuals.

Both work on logarithms, so the correction is a factor. It fades to 1 away from the data and leaves the power law.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, WhiteKernel

from gateway.cutting.formulas import Array
from gateway.surrogates.card import Accuracy

_LENGTH_SCALE_BOUNDS = (0.3, 20.0)  # in standard deviations of an input's logarithm


@dataclass(frozen=True)
class PowerLawGp:
    intercept: float
    exponents: Array
    length_scales: Array
    centres: Array  # logarithms of the measured inputs, over the length scales
    weights: Array

    def predict(self, inputs: Array) -> Array:
        logs = np.log(inputs)
        distances = (((logs / self.length_scales)[:, None] - self.centres) ** 2).sum(axis=2)
        return np.asarray(np.exp(self.intercept + logs @ self.exponents + np.exp(-distances / 2) @ self.weights))


def fit(inputs: Array, target: Array) -> PowerLawGp:
    logs, log_target = np.log(inputs), np.log(target)
    middle, spread = logs.mean(axis=0), logs.std(axis=0)
    standard = (logs - middle) / spread
    # The law is the kernel's linear part. Fitted first and apart, it would take on bends that belong to the correction.
    correction = ConstantKernel(0.05) * RBF(np.ones(len(spread)), _LENGTH_SCALE_BOUNDS)
    kernel = DotProduct(1, "fixed") + correction + WhiteKernel(0.01, (1e-3, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a scale at its bound is no fault
        process = GaussianProcessRegressor(kernel).fit(standard, log_target - log_target.mean())
    exponents = standard.T @ process.alpha_ / spread
    intercept = float(log_target.mean() + process.alpha_.sum() - middle @ exponents)
    correction = process.kernel_.k1.k2
    length_scales = spread * correction.k2.length_scale
    weights = correction.k1.constant_value * process.alpha_
    return PowerLawGp(intercept, exponents, length_scales, logs / length_scales, weights)


def accuracy(model: PowerLawGp, inputs: Array, target: Array) -> Accuracy:
    """The model's fitted error, and the method's error when each condition is left out in turn."""
    conditions, condition_of_row = np.unique(inputs, axis=0, return_inverse=True)
    held_out = np.empty_like(target)
    for condition in range(len(conditions)):
        left_out = condition_of_row == condition
        held_out[left_out] = fit(inputs[~left_out], target[~left_out]).predict(inputs[left_out])
    return Accuracy(
        readings=len(target),
        conditions=len(conditions),
        fitted_rms_percent=_rms_percent(model.predict(inputs), target),
        held_out_rms_percent=_rms_percent(held_out, target),
    )


def _rms_percent(predicted: Array, measured: Array) -> float:
    return round(100 * float(np.sqrt(np.mean((predicted / measured - 1) ** 2))), 1)
