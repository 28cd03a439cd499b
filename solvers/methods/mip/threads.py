"""HiGHS keeps one pool of threads, and refuses a model that asks for another number."""

from typing import Any

import highspy


def run_alone(highs: Any) -> None:
    """Run the model with a pool of its own.

    The caller may use HiGHS too, with more threads. So its pool is dropped first, and ours after.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
