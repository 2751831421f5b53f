"""Planning a round: which parameters to simulate. A plan goes into the ledger before its first simulation."""

import numpy as np

from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import Region
from tretf.inference.rounds.cutting import cut
from tretf.inference.rounds.ledger import Entry, Ledger
from tretf.inference.rounds.pool import Plan
from tretf.inference.simulation.task import Task

# The share of a round that is drawn from the whole prior, to find what its region lacks. It is larger after a miss.
_WIDE_SHARE, _WIDE_SHARE_IN_GROWING = 0.1, 0.3
_SPARE = 8000


def first_plan(task: Task, count: int, rng: np.random.Generator) -> Plan:
    theta, spare = np.split(task.draw_parameters(count + _SPARE, int(rng.integers(2**31))), [count])
    return Plan(theta, spare, theta[:0], count, False, None)


def later_plan(
    task: Task, posterior: Posteriors, seen: np.ndarray, count: int, growing: bool, rng: np.random.Generator
) -> Plan:
    """For `count` simulations where this posterior has its mass. If `growing`, the last region seems to have missed."""
    wide_share = _WIDE_SHARE_IN_GROWING if growing else _WIDE_SHARE
    wide, wide_spare = round(wide_share * count), round(wide_share * _SPARE)
    region, inside, typical = cut(posterior, seen, [count - wide, _SPARE - wide_spare], growing, rng)
    from_prior = task.draw_parameters(wide + wide_spare, int(rng.integers(2**31)))
    theta = rng.permutation(np.concatenate([inside[: count - wide], from_prior[:wide]]))
    return Plan(theta, np.concatenate([inside[count - wide :], from_prior[wide:]]), typical, wide, growing, region)


def write_plan(ledger: Ledger, number: int, plan: Plan) -> None:
    record = {"from prior": plan.from_prior, "growing": plan.growing, "region": plan.region and plan.region.to_json()}
    arrays = [plan.theta, plan.spare, plan.typical, *(plan.region.arrays() if plan.region else ())]
    ledger.write(f"plan {number}", Entry(record, arrays))


def stored_plan(ledger: Ledger, number: int) -> Plan | None:
    if (entry := ledger.read(f"plan {number}")) is None:
        return None
    record, (theta, spare, typical, *of_region) = entry
    region = record["region"] and Region.from_saved(record["region"], of_region)
    return Plan(theta, spare, typical, record["from prior"], record["growing"], region)
