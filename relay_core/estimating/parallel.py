"""What a parallel line's residual current, as a share of this line's, says of an earth loop's reading."""

from relay_core.base.compiling import stage

# A fault on this line gives the other m/(2 - m) at most, and less with infeed.
_MOST_SHARE = 1.5
# Earthing gives the other line Z0m/Z0, about 0.6, but as a rule outside its CTs.
_UNMEASURED_SHARE = 0.15


@stage
def is_on_parallel(share: float) -> bool:
    """That line's current then turns round at its fault, so compensating for it reads too near."""
    return share > _MOST_SHARE


@stage
def may_be_earthed(share: float) -> bool:
    return share < _UNMEASURED_SHARE
