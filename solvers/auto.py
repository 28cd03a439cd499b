"""The solver `auto`: which method is asked when.

Turns are measured in work, never in seconds, so a run that hits no limit repeats.
"""

from chorebench.models.criteria import LINEAR_CRITERIA, Yardstick
from chorebench.solvers.bundle_types.catalogue import has_few_types
from chorebench.solvers.heuristic import look_for_allocations, suits_types
from chorebench.solvers.kernels.encoding import Encoded, encode
from chorebench.solvers.kernels.trial import uncompiled_first
from chorebench.solvers.local.rounds import Rounds
from chorebench.solvers.search import driver
from chorebench.solvers.search.by_cost import by_cost
from chorebench.solvers.search.driver import Search, by_bare_search, free_of_charge
from chorebench.solvers.search.tree import LINEAR
from chorebench.solvers.standing import Standing
from chorebench.solvers.task import Answer, Task

KERNELS = driver.KERNELS

# Under a limit of less than this for each unit of the heuristic's work, it goes first and alone.
# Under a longer one it takes turns with the search, and still ends in time.
SECONDS_PER_WORK = 30e-9
TYPES_FROM_SLICE = 50_000_000  # the search by types takes about that long to start
HIGHS_FROM_SLICE = 300_000_000  # it cannot be paused, and may take seconds
FEW_PAIRS = 5_000  # with more, the search by pairs is no rival to that by types
FEW_AGENTS, MAX_CHORES = 3, 20_000  # past the latter, HiGHS overruns time limits by far
HIGHS_NODES = 2_000  # where it wins, it needs far fewer
TRUST_AFTER = 3_000_000_000  # work on types, after which HiGHS is asked
PROOF_WORK = 6_000_000_000  # spent on turning `optimal` into `proven`


def auto(task: Task) -> Answer:
    if not LINEAR_CRITERIA(task.criterion):
        return by_cost(task)
    return free_of_charge(task) or uncompiled_first(_in_turns, KERNELS, task)


def _in_turns(task: Task) -> Answer:
    encoded = encode(task.instance, task.criterion)
    if answer := by_bare_search(task, encoded):
        return answer
    standing = Standing(task)
    with task.clock.ending_on_interrupt():
        _take_turns(standing, encoded)
    return standing.answer()


def _take_turns(standing: Standing, encoded: Encoded) -> None:
    task, rounds = standing.task, Rounds(standing, encoded)

    def is_over() -> bool:
        return standing.closed or task.clock.expired()

    if suits_types(task) or task.clock.limit < SECONDS_PER_WORK * sum(rounds.efforts):
        look_for_allocations(standing, rounds)
    if is_over():
        return
    search = Search(standing, encoded, rounds)
    while search.slice < TYPES_FROM_SLICE and not is_over():
        search.next_slice()
    envy = task.criterion.yardstick is Yardstick.ENVY
    if not is_over() and (
        suits_types(task) if envy else has_few_types(task.instance, task.criterion)
    ):
        _with_types(standing, search)
    elif _suits_highs(task):
        while search.slice < HIGHS_FROM_SLICE and not is_over():
            search.next_slice()
        if not is_over():
            _with_highs(standing, search)
    while not is_over():
        search.next_slice()


def _suits_highs(task: Task) -> bool:
    """With few agents and many chores the problem is a knapsack, on which its cuts are strong."""
    instance = task.instance
    return instance.n <= FEW_AGENTS and instance.m <= MAX_CHORES and not task.criterion.is_eqx


def _with_highs(standing: Standing, search: Search) -> None:
    from chorebench.solvers.mip.milp import solve_model

    task = standing.task
    answer = solve_model(task, "compact", standing.owner, options={"mip_max_nodes": HIGHS_NODES})
    standing.offer(answer.owner, "HiGHS")
    standing.claim(answer.lower_bound or standing.claimed, "HiGHS")
    if standing.closed:
        search.passes.target = float(standing.cost) * (1 + 1e-9)
        search.passes.run(LINEAR, PROOF_WORK / 40)


def _with_types(standing: Standing, search: Search) -> None:
    from chorebench.solvers.bundle_types.turns import Turns

    task, types = standing.task, Turns(standing)
    envy, leads = task.criterion.yardstick is Yardstick.ENVY, suits_types(task)
    has_rival = not leads or task.instance.n * task.instance.m <= FEW_PAIRS
    spent = leads * TRUST_AFTER  # by the heuristic
    while types.usable and not standing.proven and not task.clock.expired():
        if spent >= TRUST_AFTER and not envy:
            types.ask_highs()
            return types.advance(PROOF_WORK)
        work = TRUST_AFTER if leads else search.slice
        types.advance(work)
        spent += work
        if has_rival and not standing.proven:
            search.next_slice()
