"""The order of a team whose graph is given, in whole or in part."""

import heapq
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from formation_ctrl.errors import InputError
from formation_ctrl.planning.shape import Shape


def order_with_given_neighbors(shape: Shape, preferred: Sequence[int]) -> list[int]:
    """The order nearest to `preferred` in which each agent comes after its given neighbours."""
    names, given = shape.names, shape.neighbors
    sorter = TopologicalSorter({agent: given.get(agent, ()) for agent in preferred})
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = " -> ".join(names[agent] for agent in reversed(error.args[1]))
        raise InputError(
            f"{shape.graph_key}: {cycle} is a cycle; an agent may watch only agents that do "
            "not depend on it, so remove one of these edges"
        ) from None

    rank = {agent: index for index, agent in enumerate(preferred)}
    leader = shape.leader
    if leader is None:
        # Whoever is watched alone is meant to lead.
        watched_alone = {some[0] for some in given.values() if len(some) == 1}
        free = [agent for agent in preferred if agent not in given]
        leader = next((agent for agent in free if agent in watched_alone), free[0])
    elif leader in given:
        raise InputError(
            f"formation.leader: {names[leader]} cannot lead and have neighbors; remove its entry "
            f"from {shape.graph_key}, or name another leader"
        )

    def priority(agent: int) -> tuple[bool, int, int, int]:
        # An agent given fewer than three neighbours is meant to be one of the first followers.
        return agent != leader, min(len(given.get(agent, "any")), 3), rank[agent], agent

    order: list[int] = []
    ready: list[tuple[bool, int, int, int]] = []
    while sorter.is_active():
        for agent in sorter.get_ready():
            heapq.heappush(ready, priority(agent))
        order.append(heapq.heappop(ready)[-1])
        sorter.done(order[-1])
    return order


def with_their_neighbors(shape: Shape, agents: Sequence[int]) -> list[int]:
    """`agents`, all that they are given to depend on, and the given leader."""
    found = set() if shape.leader is None else {shape.leader}
    pending = list(agents)
    while pending:
        if (agent := pending.pop()) not in found:
            found.add(agent)
            pending += shape.neighbors.get(agent, ())
    return sorted(found)
