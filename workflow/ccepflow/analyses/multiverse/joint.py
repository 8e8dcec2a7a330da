"""One test over all specifications (after Simonsohn et al. 2020, doi:10.1038/s41562-020-0912-z)."""

from collections.abc import Sequence

import numpy as np

from ccepflow.analyses.epileptogenicity.significance import Statistics


def joint_p(specifications: Sequence[Statistics]) -> float:
    """Compare the mean squared statistic with that of each rearrangement, which they all share.

    The specifications' overlap is thereby in the null too, and trying more of them buys no significance.
    """
    null = np.array([own.null for own in specifications])
    n_fitted = (~np.isnan(null)).sum(axis=0)
    means = np.nansum(null**2, axis=0) / np.where(n_fitted, n_fitted, np.nan)
    observed = float(np.mean([own.observed**2 for own in specifications]))
    return Statistics(observed, means, specifications[0].counts).p_value
