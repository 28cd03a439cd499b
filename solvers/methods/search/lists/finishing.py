"""When lists are worth making, and how long they are searched."""

from chorebench.solvers.methods.kernels.compiling import kernel
from chorebench.solvers.methods.kernels.incumbent import Incumbent
from chorebench.solvers.methods.kernels.problem import FloatProblem, Record
from chorebench.solvers.methods.search.bounds.knapsack import Knapsack
from chorebench.solvers.methods.search.bounds.lagrange import Pricing
from chorebench.solvers.methods.search.lists.cover import ListedAt, room_left, search_lists
from chorebench.solvers.methods.search.lists.listing import (
    TOO_MANY,
    Listing,
    make_lists,
    number_free_items,
)
from chorebench.solvers.methods.search.lists.sets import ROOM, Lists
from chorebench.solvers.methods.search.node import Node

# Listing may take so many steps, and more where the node itself has been costly.
STEPS = 300_000
STEPS_PER_WORK = 0.5
# A search of the lists may take so much work. Past that, the tree's better prices are needed.
SEARCH_WORK = 50_000_000
WORK_PER_BUNDLE = 2_000
# Long lists are searched with three, four and then five fifths of the room: an allocation that is
# found with less spares most of the work.
LONG = 2_000  # bundles in all
FIRST_FIFTHS = 3
BACKING_OFF = 0.9  # after a room was too much to search, lists need less than this share of it


@kernel
def finish_by_lists(
    problem: FloatProblem,
    best: Incumbent,
    node: Node,
    pricing: Pricing,
    knapsack: Knapsack,
    listing: Listing,
    lists: Lists,
    room: float,
    spent: int,
    control: Record,
) -> bool:
    """Try to offer all of the node that is within the cutoff, and say whether that was done.

    The knapsack bound leaves that room below the cutoff, and so much work was spent on it.
    """
    notes = listing.notes[0]
    if not 0 < room < notes.hopeless or not number_free_items(problem, node, listing, lists):
        return False
    cutoff = best.costs.cutoff
    steps = STEPS + int(STEPS_PER_WORK * spent)
    count = make_lists(problem, node, pricing, knapsack, listing, lists, cutoff, room, steps)
    if count == TOO_MANY:
        return False
    if count == 0:
        return True

    listed_at = ListedAt(cutoff, room)
    first_fifths = FIRST_FIFTHS if count > LONG else 5
    for fifths in range(first_fifths, 6):
        tried_room = ROOM * fifths // 5
        work_limit = control.work + SEARCH_WORK + WORK_PER_BUNDLE * count
        if not search_lists(problem, best, node, lists, listed_at, tried_room, work_limit, control):
            notes.hopeless = BACKING_OFF * room * fifths / 5
            return False
        if tried_room >= room_left(best.costs.cutoff, listed_at):
            break
    return True
