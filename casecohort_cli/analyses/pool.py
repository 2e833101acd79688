"""`pool`: stored results of separate studies, combined without their data."""

from collections.abc import Mapping, Sequence

from casecohort_cli.errors import SpecError
from casecohort_cli.pooling.sources import StoredLike, open_sources
from casecohort_cli.pooling.variants import pool_fits, pool_scans
from casecohort_cli.results.pooled import Pooled, PooledScan
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.log import warn


def pool(
    results: Sequence[StoredLike] | Mapping[str, StoredLike],
    *,
    variant: str | None = None,
    exposure: str | Sequence[str] = (),
) -> Pooled | PooledScan:
    """Pool the hazard ratios of separate studies, with fixed and with random effects.

    Args:
        results: What `fit`, `compare` or `scan` gave, their JSON forms, or the paths of those.
            A mapping gives each a name.
        variant: The one variant to pool. By default, each that two results share.
        exposure: The terms to pool, or columns behind them. By default the results' own
            `exposure`, or else every term.

    Example:
        pool({"north": "north.json", "south": "south.json"}).to_frame()
    """
    sources = open_sources(results)
    exposure = [exposure] if isinstance(exposure, str) else exposure
    scans = {name: one for name, one in sources.items() if isinstance(one, Scan)}
    fits = {name: one for name, one in sources.items() if not isinstance(one, Scan)}
    if scans and exposure:
        raise SpecError("Scans are pooled marker by marker, so `--exposure` does not apply.")
    pooled = pool_scans(scans, variant) if scans else pool_fits(fits, variant, exposure)
    warn(pooled.notices)
    return pooled
