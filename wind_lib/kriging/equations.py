r"""The kriging equations of one field, and their solution.

Divided by its scale :math:`v`, a field has an unknown constant mean, and that cancels from the
differences to the first station. These differences have an ordinary covariance,

.. math:: K_{ij} = \gamma_{i0} + \gamma_{j0} - \gamma_{ij} + \nu_0 + \nu_i \mathbf{1}\{i = j\},

where :math:`\nu_i = \mathrm{nugget} / v_i^2`. So kriging is a regression of the target's
difference on the stations' differences, and one Cholesky factor of :math:`K` solves it.

With an external drift, the same factor gives the coefficients :math:`\hat\beta` by generalised
least squares, and what they leave unexplained is kriged as before. If :math:`u` holds the errors
made in kriging the terms themselves to the target, the variance grows by
:math:`u^\top \mathrm{Cov}(\hat\beta) \, u`. This is universal kriging.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from .._arrays import Floats
from ..errors import InputError
from .covariance import Covariance, Pairs, Separation
from .drift_terms import usable_terms
from .variograms import not_negative


class System:
    """The kriging equations of one field, solved once for any number of targets.

    LAPACK and BLAS are called directly: for a hundred stations, SciPy's checks and copies would
    take longer than the algebra. ``terms`` are (term, site).
    """

    def __init__(
        self, among: Pairs, values: Floats, terms: Floats, covariance: Covariance, target_count: int
    ) -> None:
        self.covariance, self.many_targets = covariance, target_count > 4 * len(values)
        scale = among.rows.scale(covariance.model)
        gamma, count = covariance.variogram(among), len(values)
        # A trace of nugget keeps K invertible with two stations on one spot, or a flat field.
        own = covariance.nugget / scale**2 + (1e-12 * gamma[:count].max() + 1e-30)
        self.first_own, self.to_first = own[0], gamma[:count] + own[0]
        self.to_first[0] = 0
        k = blas.dspr2(
            count,
            1.0,
            gamma[:count] + own[0] / 2,
            np.ones(count),
            -gamma,
            lower=True,
            overwrite_ap=True,
        )
        # The first station's own difference is 0. Its row stays, unlinked, to keep arrays whole.
        k[:count] = 0
        k = lapack.dtpttr(count, k, uplo="L")[0]
        k.T.reshape(-1)[:: count + 1] += own
        self.factor, failed = lapack.dpotrf(k, lower=True, overwrite_a=True, clean=False)
        if failed:
            raise InputError(
                f"the stations cannot be told apart, or model ({covariance.model}) is no valid "
                "variogram; give the covariance a nugget, or choose another"
            )
        self.kept = usable_terms(scale, terms)
        if self.kept:
            self._fit_drift(values / scale, terms[self.kept] / scale)
            values = values - self.coefficients @ terms[self.kept]
        scaled = values / scale
        white = blas.dtrsv(self.factor, scaled - scaled[0], lower=True)
        slopes = blas.dtrsv(self.factor, white, lower=True, trans=True)
        # Collected by station, the regression is a constant plus a weighted sum of variograms.
        self.constant = scaled[0] + self.to_first @ slopes
        self.weights = -slopes
        self.weights[0] = slopes.sum()
        self.scratch: Floats = np.empty(0)

    def predict(self, separation: Separation, terms: Floats, gamma: Floats | None = None) -> Floats:
        """Return the prediction at the rows of ``separation``."""
        gamma = self.covariance.variogram(separation) if gamma is None else gamma
        rest = separation.rows.scale(self.covariance.model) * (self.constant + gamma @ self.weights)
        return rest + self.coefficients @ terms[self.kept] if self.kept else rest

    def at(self, separation: Separation, terms: Floats) -> tuple[Floats, Floats]:
        """Return the prediction and its variance."""
        if len(self.scratch) != len(separation.rows):  # fresh memory for each block is slow
            self.scratch = np.empty(separation.distance.shape)
        gamma = self.covariance.variogram(separation, out=self.scratch)
        prediction, total = self.predict(separation, terms, gamma), 2 * gamma[:, 0] + self.first_own
        whitened = self._whiten(self._with_differences(gamma))
        unexplained = total - np.vecdot(whitened, whitened)
        scale = separation.rows.scale(self.covariance.model)
        unexplained = not_negative(unexplained, 1e-4 * self.to_first.max(), self.covariance.model)
        if self.kept:
            errors = (terms[self.kept] / scale).T - self.first_terms - whitened @ self.white_terms
            unexplained += np.square(errors @ self.root).sum(axis=1)
        return prediction, scale**2 * unexplained + self.covariance.nugget

    def _fit_drift(self, values: Floats, terms: Floats) -> None:
        """Regress the whitened differences; ``root @ root.T`` is the coefficients' covariance."""
        columns = np.vstack([terms, values]).T
        white = blas.dtrsm(1.0, self.factor, columns - columns[0], lower=True)
        self.first_terms, self.white_terms = columns[0, :-1], white[:, :-1]
        triangle = np.triu(lapack.dgeqrf(white)[0][: len(terms)])
        self.root = lapack.dtrtri(triangle[:, :-1])[0]
        self.coefficients = self.root @ triangle[:, -1]

    def _with_differences(self, gamma: Floats) -> Floats:
        """Overwrite a variogram with the covariance of its rows' and columns' differences."""
        k = np.subtract(gamma[:, :1].copy(), gamma, out=gamma)
        k += self.to_first
        return k

    def _whiten(self, k: Floats) -> Floats:
        """Divide each row by the Cholesky factor; for many rows, inverting it first pays."""
        if self.many_targets:
            return blas.dtrmm(1.0, self._inverse, k.T, lower=True, overwrite_b=True).T
        return blas.dtrsm(1.0, self.factor, k.T, lower=True, overwrite_b=True).T

    @cached_property
    def _inverse(self) -> Floats:
        return lapack.dtrtri(self.factor, lower=True)[0]
