"""The refusal of work that would not end in reasonable time."""

from ..errors import TooLargeError

#: The longest estimate that a calculation may have.
MOST_SECONDS = 4 * 3600


def require(seconds: float, work: str, advice: str) -> None:
    """Raise `TooLargeError` if `work` would take many hours."""
    if seconds > MOST_SECONDS:
        hours = seconds / 3600
        time = f"{hours:.0f} hours" if hours < 72 else f"{hours / 24:.3g} days"
        raise TooLargeError(f"{work} would take about {time}: {advice}")
