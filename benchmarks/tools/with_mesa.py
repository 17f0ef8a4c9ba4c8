"""Plain Mesa with its event scheduler: exact, with an object for each person.

Each person has one pending event. The infectious make contacts at their own rate, each with
anyone alive, and so no event ever has to be rescheduled when the counts change.
"""

from itertools import accumulate

import mesa
from mesa.experimental.devs import DEVSimulator

PACKAGE = "mesa"
CONTACT = -1


class Person(mesa.Agent):
    def __init__(self, model, state):
        super().__init__(model)
        self.state, self.place, self.event = state, len(model.living), None
        model.living.append(self)
        model.infected += state != 0
        self.plan()

    def plan(self):
        delay = self.random.expovariate(self.model.ways[self.state][1][-1])
        self.event = self.model.simulator.schedule_event_relative(self.act, delay)

    def act(self):
        model = self.model
        targets, rates = model.ways[self.state]
        (target,) = self.random.choices(targets, cum_weights=rates)
        if target is None:
            self.die()
            return
        if target != CONTACT:
            self.state = target
        elif (other := self.random.choice(model.living)).state == 0:
            model.simulator.cancel_event(other.event)
            other.state = 1
            model.infected += 1
            other.plan()
        self.plan()

    def die(self):
        living = self.model.living
        living[self.place], living[-1].place = living[-1], self.place
        living.pop()
        self.model.infected -= self.state != 0
        self.remove()


class Population(mesa.Model):
    def __init__(self, work, seed):
        super().__init__(rng=seed)
        self.recruits, self.living, self.infected, self.ways = work.recruits, [], 0, []
        self.simulator = DEVSimulator()
        self.simulator.setup(self)
        for state, weight in enumerate(work.weights):
            targets, rates = work.exits(state)
            self.ways.append(([*targets, CONTACT], list(accumulate([*rates, weight]))))
        for state, count in enumerate(work.initial):
            Person.create_agents(self, count, state)
        self.await_recruit()

    def await_recruit(self):
        delay = self.random.expovariate(self.recruits)
        self.simulator.schedule_event_relative(self.recruit, delay)

    def recruit(self):
        Person(self, 0)
        self.await_recruit()


def prepare(work, seed):
    model = Population(work, seed)

    def run():
        shares = []
        for year in range(work.years + 1):
            model.simulator.run_until(year)
            shares.append(model.infected / len(model.living))
        return shares, None

    return run
