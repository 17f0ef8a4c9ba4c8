"""Making, growing and copying a world's arrays. This is the engine's only uncompiled part."""

import math
from typing import NamedTuple

import numpy as np

from hivabm.engine import state
from hivabm.engine.state import BANDS, EDGES, NOBODY, ROSTERS, World

_FAR = 2**62


class Tables(NamedTuple):
    """A model and its contacts as the engine reads them. ``units`` is 0 for unread totals."""

    rules: np.ndarray
    compartments: np.ndarray
    steps: np.ndarray
    parts: np.ndarray
    routes: np.ndarray
    cuts: np.ndarray
    channels: np.ndarray
    units: np.ndarray


class Sizes(NamedTuple):
    """What a new world must hold. ``edges`` is ``None`` without a graph."""

    counts: np.ndarray
    edges: int | None
    flows: int
    unequal: bool
    personal: int
    logged: bool


def new_world(tables: Tables, sizes: Sizes, time: float) -> World:
    """A world with nobody in it yet, and a generator that is yet to be seeded."""
    slots = int(sizes.counts.sum()) * 5 // 4 + 64
    graph = sizes.edges is not None
    rosters = len(sizes.counts) + (2 * BANDS * int(tables.rules["classes"][0]) if graph else 0)
    clock = np.zeros(1, state.CLOCK)
    now = clock[0]
    now["time"], now["refreshed"], now["vacant"] = time, time, NOBODY
    now["looseness"], now["window"] = 1.0, 1.0
    totals = np.zeros(ROSTERS + 2 * rosters, state.TOTAL)
    totals["value"][state.ONE] = 1
    world = World(
        clock=clock,
        random=np.zeros(8, np.uint64),
        queues=np.zeros(2 * state.QUEUED, state.DRAW),
        totals=totals,
        rosters=np.zeros(rosters, state.ROSTER),
        members=np.zeros(0, np.int32),
        people=np.zeros(slots, state.PERSON),
        ids=np.zeros(slots, np.int64),
        activity=np.zeros(slots if sizes.unequal else 0),
        personal=np.zeros((slots, sizes.personal)),
        nodes=np.zeros(slots if graph else 0, state.NODE),
        ends=np.zeros(0 if sizes.edges is None else sizes.edges * 5 // 2 + 64, state.END),
        fresh=np.zeros((0, 1)),
        log=np.zeros(1024 if sizes.logged else 0, state.INFECTION),
        events=np.zeros(sizes.flows, np.int64),
        **_fitted(tables, sizes.personal),
    )
    _reset_bounds(world, tables)
    expected = np.zeros(rosters, np.int64)
    expected[: len(sizes.counts)] = sizes.counts
    return _lay_out(world, expected)


def retool(world: World, tables: Tables) -> World:
    """The same people under other tables."""
    world = world._replace(**_fitted(tables, world.personal.shape[1]))
    _reset_bounds(world, tables)
    return world


def give_activity(world: World) -> World:
    """The same people, each with an activity of their own, which is 1."""
    world.totals["value"][ROSTERS + 1 :: 2] = roster_counts(world) * state.WHOLE
    world.rosters["heaviest"] = state.WHOLE
    return world._replace(activity=np.ones(len(world.people)))


def make_room(world: World) -> World:
    """Grow whatever is full. The history does not depend on when or by how much."""
    clock = world.clock[0]
    if clock["slots"] == len(world.people):
        slots = len(world.people) * 3 // 2
        for name in ("people", "ids", "activity", "personal", "nodes"):
            if len(getattr(world, name)):
                world = world._replace(**{name: _grown(getattr(world, name), slots)})
    if 0 < len(world.ends) < 2 * world.totals[EDGES]["value"] + 3:
        world = world._replace(ends=_grown(world.ends, len(world.ends) * 3 // 2))
    if 0 < len(world.log) == clock["logged"]:
        world = world._replace(log=_grown(world.log, 2 * len(world.log)))
    if (roster_counts(world) >= world.rosters["limit"]).any():
        world = _lay_out(world, roster_counts(world))
    clock["needs"] &= ~state.ROOM
    return world


def copy_world(world: World) -> World:
    return world._replace(**{name: getattr(world, name).copy() for name in state.WRITTEN})


def roster_counts(world: World) -> np.ndarray:
    return world.totals["value"][ROSTERS::2]


def roster_members(world: World, roster: int) -> np.ndarray:
    start = world.rosters["start"][roster]
    return world.members[start : start + roster_counts(world)[roster]]


def living(world: World) -> np.ndarray:
    """The slots that hold a living person."""
    return np.flatnonzero(world.people["compartment"][: world.clock[0]["slots"]] != NOBODY)


def edges(world: World) -> np.ndarray:
    """The slots of the two people in each partnership."""
    return world.ends["person"][: 2 * world.totals[EDGES]["value"]].reshape(-1, 2)


def partners(world: World, person: int) -> list[int]:
    found = []
    end = int(world.nodes[person]["first"]) if len(world.nodes) else NOBODY
    while end != NOBODY:
        found.append(int(world.ends[end ^ 1]["person"]))
        end = int(world.ends[end]["after"])
    return found


def _fitted(tables: Tables, personal: int) -> dict[str, np.ndarray]:
    registers = np.zeros(2 + len(tables.units) + personal + len(tables.steps), state.REGISTER)
    registers[0] = (1.0, 1.0, 1.0)
    shared = {name: getattr(tables, name) for name in World._fields[len(state.WRITTEN) :]}
    return shared | {
        "channels": _grown(tables.channels, len(tables.channels)),
        "registers": registers,
    }


def _reset_bounds(world: World, tables: Tables) -> None:
    totals = world.totals
    totals["low"], totals["high"] = -_FAR, _FAR
    totals["unit"][: len(tables.units)] = tables.units
    for column in range(world.personal.shape[1]):
        values = world.personal[living(world), column]
        low, high = (values.min(), values.max()) if len(values) else (math.inf, -math.inf)
        world.registers[2 + len(tables.units) + column] = (low, high, 0.0)
    world.clock[0]["needs"] |= state.BOUNDS


def _lay_out(world: World, expected: np.ndarray) -> World:
    """Give each roster a new segment of `members`, with room beyond its ``expected`` count."""
    everyone, rosters = int(expected.sum()), len(expected)
    limits = expected * 3 // 2 + (16 + max(everyone // rosters, min(everyone, 2**15 // rosters)))
    # One death can return all of that person's partners to the pools, past the limit.
    lengths = limits + (int(world.rules[0]["most_partners"]) + 2)
    starts = np.cumsum(lengths) - lengths
    members = np.zeros(starts[-1] + lengths[-1], np.int32)
    for roster in roster_counts(world).nonzero()[0].tolist():
        held = roster_members(world, roster)
        members[starts[roster] : starts[roster] + len(held)] = held
    world.rosters["start"], world.rosters["limit"] = starts, limits
    return world._replace(members=members)


def _grown(array: np.ndarray, length: int) -> np.ndarray:
    grown = np.zeros((length, *array.shape[1:]), array.dtype)
    grown[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # bytes copy faster than fields
    return grown
