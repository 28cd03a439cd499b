def pareto(rng, agents, items, alpha):
    return 1 + rng.pareto(alpha, (agents, items))


def greedy(instance, rng, temperature):
    owner, loads = {}, [0] * instance.n
    while left := [item for item in range(instance.m) if item not in owner]:
        costs = instance.costs[agent := loads.index(min(loads))]
        item = min(left, key=lambda item: costs[item] + temperature * rng.random())
        owner[item], loads[agent] = agent, loads[agent] + costs[item]
    return [owner[item] for item in range(instance.m)]


def busiest(instance, owner):
    return max(map(owner.count, range(instance.n)))
