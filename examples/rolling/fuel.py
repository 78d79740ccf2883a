"""A rolling plan in Pyomo: which tankers to hire, and which filling stations they serve, over the next three weeks.

Each day it is solved again, with one more day at its end and with fresh forecasts.
"""

import datetime
import itertools
import random

import pyomo.environ as pyo

FIRST_DAY = datetime.date(2027, 1, 4)
LOAD, HOURS = 380, 10  # of a tanker in one day


def luck(*key):
    """The same for the same key, on whichever day the plan is made."""
    return random.Random(" ".join(map(str, key)))


def plan_for(today, horizon=21, stations=40, tankers=8):
    """Its variables are named by their dates, so a name means the same thing every day."""
    days = [str(today + datetime.timedelta(ahead)) for ahead in range(horizon)]
    stations, tankers = [f"s{n}" for n in range(stations)], [f"t{n}" for n in range(tankers)]
    after = dict(itertools.pairwise(days))
    before = {later: day for day, later in after.items()}

    def sales(station, day):
        usual = luck(station).randint(15, 45) * luck(station, day).uniform(0.6, 1.4)
        return usual + luck(station, day, today).uniform(0, 2)

    model = pyo.ConcreteModel()
    model.hire = pyo.Var(tankers, days, within=pyo.Binary)
    model.visit = pyo.Var(stations, tankers, days, within=pyo.Binary)
    model.drop = pyo.Var(stations, tankers, days, within=pyo.NonNegativeReals)
    model.level = pyo.Var(stations, days, bounds=lambda _, station, day: (0, luck(station, "tank").randint(120, 220)))
    model.lost = pyo.Var(stations, days, within=pyo.NonNegativeReals)

    @model.Constraint(stations, days)
    def balance(m, station, day):
        opening = m.level[station, before[day]] if day in before else 70
        delivered = sum(m.drop[station, tanker, day] for tanker in tankers)
        return opening + delivered + m.lost[station, day] == sales(station, day) + m.level[station, day]

    @model.Constraint(stations, tankers, days)
    def only_on_a_visit(m, *key):
        return m.drop[key] <= 200 * m.visit[key]

    @model.Constraint(tankers, days)
    def capacity(m, tanker, day):
        return sum(m.drop[station, tanker, day] for station in stations) <= LOAD * m.hire[tanker, day]

    @model.Constraint(tankers, days)
    def shift(m, tanker, day):
        hours = sum(luck(station, tanker).uniform(1.5, 4) * m.visit[station, tanker, day] for station in stations)
        is_in_the_workshop = luck(tanker, day, "workshop").random() < 0.1
        return hours <= (0 if is_in_the_workshop else HOURS * m.hire[tanker, day])

    @model.Constraint(tankers, days[1:-1])
    def two_days_at_least(m, tanker, day):
        """Yesterday's plan could break it on what was then its last day."""
        return m.hire[tanker, day] <= m.hire[tanker, before[day]] + m.hire[tanker, after[day]]

    hiring = sum(luck(tanker, "rate").randint(250, 400) * hired for (tanker, _), hired in model.hire.items())
    driving = sum(luck(station, tanker).uniform(30, 80) * x for (station, tanker, _), x in model.visit.items())
    model.cost = pyo.Objective(expr=hiring + driving + 0.1 * sum(model.level.values()) + 25 * sum(model.lost.values()))
    return model
