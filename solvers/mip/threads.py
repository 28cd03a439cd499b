"""HiGHS keeps one pool of threads, and refuses a model that asks for another number."""

from typing import Any

import highspy


def run_alone(highs: Any) -> None:
    """Whatever pool the caller's own models have had, and leaving none in the way of their next."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
