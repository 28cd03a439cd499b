"""When lists are worth making, and how long they are searched."""

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.incumbent import Incumbent
from chorebench.solvers.methods.kernels.problem import FloatProblem, Record
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing
from chorebench.solvers.methods.search.lists.cover import room_left, search_lists
from chorebench.solvers.methods.search.lists.listing import (
    TOO_MANY,
    Listing,
    make_lists,
    number_free_items,
)
from chorebench.solvers.methods.search.lists.sets import ROOM, Lists
from chorebench.solvers.methods.search.node import Node

# Listing may take so many steps, and more where the node itself has been costly.
STEPS, STEPS_PER_WORK = 300_000, 0.5
SEARCH_WORK, WORK_PER_BUNDLE = 50_000_000, 2_000  # past that, the tree's better prices are needed
# Long lists are searched with three, four and then five fifths of the room: an allocation that is
# found with less spares most of the work.
LONG, FIRST_FIFTHS = 2_000, 3
BACKING_OFF = 0.9  # of a room that was too much to search


@kernel
def finish_by_lists(
    problem: FloatProblem,
    best: Incumbent,
    node: Node,
    pricing: Pricing,
    sack: Knapsack,
    listing: Listing,
    lists: Lists,
    room: float,
    spent: int,
    control: Record,
) -> bool:
    """Whether all of the node within the cutoff has been offered. The bound leaves that room."""
    cutoff, notes = best.costs.cutoff, listing.notes[0]
    if not (0 < room < notes.hopeless and number_free_items(problem, node, listing, lists)):
        return False
    steps = STEPS + int(STEPS_PER_WORK * spent)
    count = make_lists(problem, node, pricing, sack, listing, lists, cutoff, room, steps)
    if count == TOO_MANY or count == 0:
        return count == 0
    for fifths in range(FIRST_FIFTHS if count > LONG else 5, 6):
        part, until = ROOM * fifths // 5, control.work + SEARCH_WORK + WORK_PER_BUNDLE * count
        if not search_lists(problem, best, node, lists, (cutoff, room), part, until, control):
            notes.hopeless = BACKING_OFF * room * fifths / 5
            return False
        if part >= room_left(best, (cutoff, room)):
            break
    return True
