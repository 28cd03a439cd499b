"""Steps of ordinary code. Each gets the instance, and is run beside a sound algorithm.

Those in SAFE give the same in every process, so the algorithm stays proven. Those in UNSAFE might
not, and each comes with words that the reason must hold.
"""

import copy
import dataclasses
import functools
import itertools
import logging
import math
import numbers
import operator
import os
import queue
import random
import statistics
import string
import sys
import time
from abc import ABC, abstractmethod
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from contextlib import suppress
from enum import Enum, IntEnum, auto
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

import chorebench as cb

SAFE, UNSAFE = {}, {}
log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())


def safe(step):
    SAFE[step.__name__] = step


def unsafe(reason):
    return lambda step: UNSAFE.setdefault(step.__name__, (step, reason))


class Rule(Enum):
    FIRST = auto()
    LAST = auto()


class Side(IntEnum):
    LEFT = 0
    RIGHT = 1


T = TypeVar("T")
Pair = namedtuple("Pair", "agent item")
Bundle = list[int]
SMALL = {0, 1, 2}
SQUARES = {}
for k in range(4):
    SQUARES[k] = k * k
SHUFFLED = list(range(5))
random.Random(3).shuffle(SHUFFLED)


class Picker(ABC):
    @abstractmethod
    def pick(self, items): ...


class First(Picker, Generic[T]):
    limit: ClassVar[int] = 3

    def pick(self, items):
        return items[0]

    @staticmethod
    def last(items):
        return items[-1]

    @classmethod
    def made(cls):
        return cls()

    @functools.cached_property
    def twice(self):
        return 2 * self.limit


@functools.total_ordering
class Ranked:
    __slots__ = ("rank",)

    def __init__(self, rank):
        self.rank = rank

    def __eq__(self, other):
        return self.rank == other.rank

    def __lt__(self, other):
        return self.rank < other.rank


@dataclasses.dataclass(frozen=True)
class Options:
    rule: Rule = Rule.FIRST
    depth: int = 2


class Offer(NamedTuple):
    item: int
    cost: Fraction = Fraction(0)


class Stack(list):
    def push(self, entry):
        super().append(entry)


class Stuck(Exception):
    pass


OPTIONS = Options()


@functools.cache
def triangle(n):
    return n + triangle(n - 1) if n else 0


@safe
def sets_of_indices(instance):
    left = {*range(instance.m)} - {o for o in SMALL if o > 1}
    left.update([5])
    left |= frozenset({(0, 1), 7})
    return list(left), set.union(left, {9}).pop(), {0: 1}.keys() & [0], {Side.LEFT}


@safe
def searching_a_constant_set(instance):
    return instance.kind in {"chores", "goods"}, "a" not in {"b", "c"}


@safe
def containers(instance):
    counts = Counter(instance.agents) + Counter(instance.agents)
    ordered = OrderedDict.fromkeys(instance.items)
    ordered.move_to_end(instance.items[0])
    groups = defaultdict(set)
    groups["a"].add(1)
    waiting = queue.PriorityQueue()
    waiting.put((1, "a"))
    first, *others = deque(SHUFFLED, maxlen=4)
    del ordered[instance.items[1]]
    return counts.most_common(1), {**ordered, **SQUARES}, waiting.get(), first, others[1:]


@safe
def classes(instance):
    picker = First.made()
    stack = Stack()
    stack.push(picker.pick([1]) + picker.last([2]) + picker.twice)
    state = SimpleNamespace(count=0)
    state.count += 1
    return Ranked(1) >= Ranked(0), dataclasses.replace(OPTIONS, depth=3).rule.name, Rule(1).value


@safe
def local_classes(instance):
    @dataclasses.dataclass(slots=True)
    class Load:
        items: set[int] = dataclasses.field(default_factory=set)
        cost: Fraction | None = None

    point = namedtuple("Point", "x y")(1, 2)
    return Load().items, point._replace(x=3).x, Pair(0, 1)._asdict(), Offer(1)._replace(item=2)


@safe
def annotations(instance):
    def first(items: Bundle, name: str | None = None, path: Path = None) -> tuple[int, float]:  # noqa: RUF013
        return items[0]

    return first([1]), isinstance(instance.costs[0][0], int | Fraction), isinstance(1, (str, int))


@safe
def errors(instance):
    with suppress(KeyError):
        {}.pop(0)
    for failing in (lambda: min([]), lambda: [].index(0), lambda: next(iter(())), lambda: 1 / 0):
        try:
            failing()
        except (ValueError, StopIteration, ZeroDivisionError) as error:
            log.debug("%s", error)
    try:
        raise Stuck(f"at {instance.costs[0][0]}")
    except Stuck as error:
        print(error.args)
    finally:
        assert instance.n > 0, "no agents"


@safe
def generators(instance):
    def pairs():
        yield from itertools.combinations(range(instance.m), 2)

    started = pairs()
    next(started)
    return list(itertools.chain.from_iterable(pairs())), any(a > b for a, b in pairs())


@safe
def patterns(instance):
    match {"pair": Pair(0, 1), "rule": Rule.LAST}:
        case {"pair": Pair(agent=0, item=item), "rule": Rule.LAST}:
            return item
        case [first, *_]:
            return first


@safe
def operators(instance):
    offers = sorted([Offer(1), Offer(0)], key=operator.attrgetter("item"))
    by_rank = functools.cmp_to_key(operator.sub)
    union = functools.reduce(operator.or_, [{0}, {1}])
    return offers, sorted([2, 1], key=by_rank), union, triangle(3), getattr(instance, "m", 0)


@safe
def constants(instance):
    return math.inf, sys.maxsize, np.inf, string.ascii_uppercase[0], sys.float_info.epsilon


@safe
def arrays(instance):
    counts = np.minimum.accumulate(np.arange(3)[::-1]).astype(int)
    names = np.array(instance.agents)[np.newaxis]
    order = np.random.default_rng(0).permutation(instance.m).tolist()
    return np.array(instance.costs).T.sum(axis=0).shape, counts.max().item(), names[0, 0], order


@safe
def printing(instance):
    lines = [f"{instance.name}: {instance!r} {object()} {Offer(0, instance.costs[0][0])}"]
    lines.append("{} {:.2f}".format(instance.summary, float(instance.costs[0][0])))  # noqa: UP032
    print("\n".join(lines), file=sys.stderr)
    return int(instance.agents[0].removeprefix("agent")), f"{instance.n:>3}".strip() == "2"


@dataclasses.dataclass
class State:
    costs: np.ndarray

    def __str__(self):
        return f"{self.costs[0, 0]} of {len(self.costs)}"


@safe
def printing_objects(instance):
    state = State(np.array(instance.costs))
    print(state, [state], state.costs, {"state": state}.items())
    log.log(logging.INFO, "%s", state)


@safe
def tests_for_infinity(instance):
    cost = instance.costs[0][0]
    assert math.isfinite(cost) and not math.isinf(cost) and not math.isnan(0.5 * cost)
    assert math.isinf(math.inf)


@safe
def means(instance):
    assert statistics.mean(instance.costs[0]) == Fraction(1, 2)
    assert statistics.mean([1, 2]) == 1.5


@safe
def reshaping(instance):
    costs = np.array(instance.costs)
    np.fill_diagonal(costs, 0)
    return np.array_split(costs, 2), np.triu(costs), np.union1d([0], [1]), np.resize(costs, 3)


GRID = np.arange(6).reshape(2, 3)
LAST_COLUMN = GRID.T[-1, ::-1]


@safe
def views_of_a_global_array(instance):
    assert LAST_COLUMN.tolist() == [5, 2]


@safe
def rules_and_copies(instance):
    twin = copy.deepcopy(instance)
    twin.note = instance.shares, instance.forbidden, instance.max_items, bool(instance.rules)
    return twin.note, issubclass(type(instance.costs[0][0]), numbers.Rational)


@unsafe("into a set")
def set_by_unpacking(instance):
    return [*{*instance.agents}]


@unsafe("into a set")
def set_by_comprehension(instance):
    return [*{name for name in instance.agents}]  # noqa: C416


@unsafe("into a set")
def set_that_only_c_holds(instance):
    return list(itertools.chain.from_iterable(map(set().union, [instance.agents])))


@unsafe("into a set")
def set_by_an_operator_in_c(instance):
    views = [dict.fromkeys(instance.agents).keys()]
    return list(itertools.chain.from_iterable(map(operator.sub, views, [()])))


@unsafe("into a set")
def set_that_grows(instance):
    seen = set()
    seen.add(instance.agents[0])
    seen.clear()


@unsafe("into a set")
def set_of_an_enumeration(instance):
    return {*Rule}


@unsafe("into a set")
def set_with_none(instance):
    return {(0, None), (1, None)}


@unsafe("address")
def order_by_address(instance):
    return sorted([First(), First()], key=str)


@unsafe("address")
def address_of_a_function(instance):
    return f"{address_of_nothing}"[-2]


def address_of_nothing():
    pass


@unsafe("text of a cost")
def text_sought_in_a_constant(instance):
    return str(instance.costs[0][0]) in "1/2 1/3"


@unsafe("text of a cost")
def text_given_to_a_method(instance):
    return "1/2".startswith(str(instance.costs[0][0]))


@unsafe("type or identity")
def mean_of_raw_costs(instance):
    return statistics.mean(instance.raw_costs[0])


@unsafe("may overflow")
def raw_cost_tested_for_infinity(instance):
    return math.isinf(instance.raw_costs[0][0])


@unsafe("instance's name")
def name_of_the_instance(instance):
    return instance.name.startswith("uniform")


@unsafe("instance.seed")
def seed_of_the_instance(instance):
    return random.Random(instance.seed or 0).random()


@unsafe("__hash__")
def hash_by_name(instance):
    return operator.methodcaller("__hash__")("a")


@unsafe("tobytes")
def addresses_in_an_array(instance):
    return np.array(instance.costs).tobytes()


@unsafe("lay in memory")
def uninitialised_entries(instance):
    return np.divide(np.ones(2), np.ones(2), where=np.array([True, False]))


@unsafe("sys.argv")
def arguments_of_the_process(instance):
    return len(sys.argv)


@unsafe("os.name")
def name_of_the_system(instance):
    return os.name == "posix"


@unsafe("clock")
def time_zone(instance):
    return time.timezone


@unsafe("uses open")
def reading_a_file(instance):
    with open(__file__) as file:
        return file.read()


@unsafe("cache_info")
def hits_of_a_cache(instance):
    return triangle.cache_info().hits


@dataclasses.dataclass(frozen=True)
class Chore:
    index: int
    cost: Fraction = dataclasses.field(compare=False)


@functools.cache
def cost_of(chore):
    return chore.cost


@unsafe("caches cost_of")
def cache_with_a_partial_key(instance):
    return cost_of(Chore(0, instance.costs[0][0]))


@unsafe("outlives the call")
def state_on_a_member(instance):
    Rule.FIRST.calls = getattr(Rule.FIRST, "calls", 0) + 1


@unsafe("changes LATEST")
def state_in_a_global(instance):
    global LATEST
    LATEST = instance.n
    del LATEST


@unsafe("changes First")
def state_on_a_class(instance):
    First.seen = True


class Timed:
    __call__ = time.time


@unsafe("clock")
def special_method_of_a_library(instance):
    return Timed()()


class Moody(Enum):
    ONLY = 1

    def __bool__(self):
        return random.random() < 2


@unsafe("uses Moody")
def enumeration_with_code(instance):
    return bool(Moody.ONLY)


@unsafe("RecursionError")
def depth_of_the_stack(instance):
    with suppress(RecursionError):
        raise RecursionError


@unsafe("ModuleNotFoundError")
def library_that_may_be_installed(instance):
    with suppress(ImportError):
        import a_faster_library  # noqa: F401


@unsafe("calls chorebench.solve")
def solver_that_reads_the_clock(instance):
    return cb.solve([[1, 2], [2, 1]], "ef1", "heuristic").owner


@unsafe("Python's instruction")
def instruction_that_is_not_listed(instance):
    try:
        raise Stuck
    except* Stuck:
        pass
