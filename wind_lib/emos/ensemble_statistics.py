"""The mean and variance of an ensemble, some of whose members may be missing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from ..errors import InputError

Groups = Sequence | np.ndarray | None  # a label for each member


def as_speeds(values: ArrayLike, name: str) -> Floats:
    """Return ``values`` as floats, having checked that each is a wind speed or NaN."""
    try:
        speeds = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, with NaN where missing: {error}") from None
    if (speeds < 0).any() or np.isinf(speeds).any():
        raise InputError(f"{name} holds a negative or infinite speed; use NaN for a missing value")
    return speeds


def group_numbers(groups: Groups, members: int) -> Ints:
    """Return the number of each member's group. Without labels, each member is a group.

    >>> group_numbers(["control", "perturbed", "perturbed"], 3)
    array([0, 1, 1])
    """
    labels = np.asarray(range(members) if groups is None else groups, object)
    if labels.shape != (members,):
        raise InputError(f"groups needs a list of {members} labels, one for each member in order")
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(str(label), len(numbers)) for label in labels])


def members_present(ensemble: Floats) -> Floats:
    """Count the members along the last axis; NaN where fewer than half of the run's are present."""
    present, size = ~np.isnan(ensemble), ensemble.shape[-1]
    if present.ndim > 2:  # an ensemble may change its size, but one member alone has no spread
        size = present.any(axis=-2).sum(axis=-1)[..., None].clip(min(size, 3))
    return np.where(2 * (count := present.sum(axis=-1)) >= size, count, np.nan)


def ensemble_moments(ensemble: ArrayLike) -> tuple[Floats, Floats]:
    r"""Return the ensemble mean :math:`f_\star` (m/s) and variance :math:`S^2` (m²/s²).

    .. math::
        f_\star = \frac{1}{m} \sum_k f_k, \qquad S^2 = \frac{1}{m} \sum_k (f_k - f_\star)^2

    The members lie along the last axis, and :math:`m` counts those that are not NaN. With fewer
    than half of them present, both results are NaN; in (run, place, member), half of the run's.

    >>> ensemble_moments([[2.0, 4.0, np.nan], [2.0, np.nan, np.nan]])
    (array([ 3., nan]), array([ 1., nan]))
    """
    members = np.asarray(ensemble, float)
    mean = np.asarray(np.einsum("...k->...", members) / members.shape[-1])  # a faster sum
    deviation = members - mean[..., None]
    variance = np.asarray(np.vecdot(deviation, deviation) / members.shape[-1])
    if (gaps := np.isnan(mean)).any():  # sums that skip NaN are slow, so only these get them
        members, count = members[gaps], members_present(members)[gaps]
        mean[gaps] = np.nansum(members, axis=-1) / count
        variance[gaps] = np.nansum((members - mean[gaps][:, None]) ** 2, axis=-1) / count
    return mean[()], variance[()]


def weighted_mean(ensemble: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of the members present; the plain one if they have no weight."""
    plain, _ = ensemble_moments(ensemble)
    total = np.vecdot(~np.isnan(ensemble), weights)
    shift = np.vecdot(np.nan_to_num(ensemble - plain[..., None]), weights)
    return plain + shift / np.where(total > 0, total, 1)
