"""The lognormal likelihood of one group, and the profile of its mean."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import stdtrit

from .._estimation.arrays import Array, finite
from .._estimation.distributions import Normal
from .._estimation.newton import Derivatives, maximise
from .._saving import saved_as
from .values import Values

LARGEST = 700.0  # log of a float
PRECISIONS = 1.3 ** np.arange(-24.0, 7)  # as multiples of the estimate's


def _measured(point: Array, y: Array) -> Array:
    """In rows: the log-likelihood, its two slopes and its three curvatures.

    The point is Olsen's (μ/σ, 1/σ), in which the likelihood is concave.
    """
    shift, precision = point
    z = precision * y - shift
    value = np.log(precision) - z**2 / 2
    return np.array([value, z, 1 / precision - z * y, -np.ones(len(y)), y, -y * y - precision**-2])


def _censored(point: Array, ends: Array) -> Array:
    """The same for values that lie between the two rows of ``ends``."""
    z, y = point[1] * ends - point[0], finite(ends)
    value = Normal().log_between(*z)
    ratios = np.exp(Normal().logpdf(z) - value) * [[-1], [1]]
    bends = ratios * finite(z)
    by_end = np.array([-ratios, ratios * y, -bends, bends * y, -bends * y * y])
    a, b, aa, ab, bb = by_end.sum(axis=1)
    return np.array([value, a, b, aa - a * a, ab - a * b, bb - b * b])


def _derivatives(y: Array, ends: Array, w: Array, point: Array) -> Derivatives:
    sums = np.hstack([_measured(point, y), _censored(point, ends)]) @ w
    return Derivatives(sums[0], sums[1:3], sums[[[3, 4], [4, 5]]])


@saved_as("LognormalFit")
@dataclass(frozen=True)
class LognormalFit:
    mu: float
    sigma: float
    relative_error: float  # of the mean, and so the standard error of its log
    df: float
    # The sufficient statistics, of logs less mu and over sigma:
    y: Array  # two values with the mean and the variance of the measured ones
    ends: Array  # the distinct bounds of the others
    w: Array  # of both, scaled so that the likelihood's curvature gives ``relative_error``

    @classmethod
    def of(cls, values: Values, is_weighted: bool) -> LognormalFit:
        bounds, seen, w = np.array([values.low, values.high]), values.is_measured, values.w
        logs = np.log(bounds, out=np.full(bounds.shape, -np.inf), where=bounds > 0)
        centre, scale = logs[np.isfinite(logs)].mean(), logs[np.isfinite(logs)].std()
        logs = (logs - centre) / scale
        shares = w[seen] / w[seen].sum()
        mean = shares @ logs[0, seen]
        y = mean + np.sqrt(shares @ (logs[0, seen] - mean) ** 2) * np.array([-1, 1])
        pairs = logs[:, ~seen].T.copy().view(complex).ravel()  # these sort far faster than rows
        pairs, places = np.unique(pairs, return_inverse=True)
        ends = np.array([pairs.real, pairs.imag])
        totals = np.append([w[seen].sum() / 2] * 2, np.bincount(places, w[~seen]))
        unit = np.array([0.0, 1.0])
        shift, precision = maximise(partial(_derivatives, y, ends, totals), unit, 200).point
        y, ends, logs = (precision * part - shift for part in (y, ends, logs))
        sigma = scale / precision
        slopes = np.array([sigma, -(sigma**2)])  # of the mean's log
        direction = np.linalg.solve(-_derivatives(y, ends, totals, unit).hessian, slopes)
        variance = slopes @ direction
        if is_weighted:  # the sandwich, by which Rao and Scott rescale a likelihood ratio
            scores = np.empty((2, len(w)))
            scores[:, seen] = _measured(unit, logs[0, seen])[1:3]
            scores[:, ~seen] = _censored(unit, ends)[1:3, places]
            variance = (w * values.weights) @ (direction @ scores) ** 2
        df = max(values.effective_size - 1, 1.0)
        totals *= slopes @ direction / variance
        return cls(centre + shift * sigma, sigma, np.sqrt(variance), df, y, ends, totals)

    def limit(self, level: float) -> float:
        """The value that lies above the true mean with this chance.

        There the signed root of the likelihood ratio reaches Student's quantile.
        """
        target = stdtrit(self.df, level)
        peak = _derivatives(self.y, self.ends, self.w, np.array([0.0, 1.0])).value
        estimate, distance = self.mu + self.sigma**2 / 2, target * self.relative_error
        for _ in range(100 * int(abs(target) > 1e-4)):  # Newton's method, within bounds
            value, slope = self._profile(distance)
            root = np.sqrt(2 * (peak - value))
            change = (abs(target) - root) * root / abs(slope * distance)
            distance *= np.clip(1 + change, 0.5, 3)
            if abs(change) < 1e-4 or (change > 0 and abs(estimate + distance) > 3 * LARGEST):
                break
        return float(np.exp(estimate + distance)) if estimate + distance < LARGEST else np.inf

    def _profile(self, distance: float) -> tuple[float, float]:
        """The highest log-likelihood with the mean's log this far from its estimate, and its slope.

        With few measured values there may be two local maxima, so a grid gives the start.
        """
        rise, fall = distance / self.sigma + self.sigma / 2, self.sigma / 2
        grid = PRECISIONS[:, None]
        shifts = rise * grid - fall / grid
        measured = np.log(grid) - (grid * self.y - shifts) ** 2 / 2
        censored = Normal().log_between(*(grid * end - shifts for end in self.ends))
        precision = PRECISIONS[np.argmax(np.hstack([measured, censored]) @ self.w)]
        for _ in range(100):  # Newton's method in the log of the precision
            point = np.array([rise * precision - fall / precision, precision])
            along = np.array([rise * precision + fall / precision, precision])
            here = _derivatives(self.y, self.ends, self.w, point)
            slope = here.gradient @ along
            step = slope / abs(along @ here.hessian @ along + here.gradient @ point)
            if slope * step < 1e-6:
                break
            precision *= np.exp(np.clip(step, -0.2, 0.2))
        return here.value + slope * step / 2, here.gradient[0] * precision / self.sigma
