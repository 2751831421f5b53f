"""The loop of rounds: plan where to simulate, simulate, train a chain on all so far, and judge the region."""

import hashlib
import sys
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from tretf._limits import whole_number
from tretf._warnings import warn_caller
from tretf.errors import InputError, RegionWarning, TretfWarning
from tretf.inference.networks.recipe import Recipe
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.saving import Provenance
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.rounds.fitting import Fitter, scaling_rows
from tretf.inference.rounds.ledger import Ledger, opened
from tretf.inference.rounds.observed import as_batch_of_one, length_of
from tretf.inference.rounds.plans import first_plan, later_plan, stored_plan, write_plan
from tretf.inference.rounds.pool import Plan, Pool, Simulated
from tretf.inference.rounds.refining import refine
from tretf.inference.rounds.simulating import Simulating
from tretf.inference.simulation.failures import report_failures
from tretf.inference.simulation.pieces import Simulation
from tretf.inference.simulation.simulator import Outcome
from tretf.inference.simulation.task import Task
from tretf.inference.simulation.work_folder import task_identity
from tretf.inference.summaries.choosing import announce, for_encoder, in_words
from tretf.inference.summaries.outputs import concatenated
from tretf.inference.summaries.reference import Reference, fit_reference
from tretf.inference.training.loop import best_of, losses_of

# Few simulations call for small networks and batches.
ROUNDS_RECIPE = Recipe(simulations=10_000, epochs=25, batch_size=128, patience=5).changed(
    width=64, head_width=64, head_depth=3
)
_USUAL_ROUNDS = 5
# The first simulations are also the trials that show the data's kind and scale.
_TRIALS, _FEWEST_A_ROUND = 100, 10
_HELD_OUT_EVERY = 10
_STOCK, _JUDGED_DRAWS = 10_000, 2000


def train_in_rounds(
    task: Task,
    observed: Any,
    rounds: int | None,
    recipe: Recipe,
    seed: int,
    work: Path | None,
    client: Any,
    progress: bool,
) -> Estimator:
    """`tretf.train`, for one observation."""
    rounds = whole_number(_USUAL_ROUNDS if rounds is None else rounds, "rounds", 1, 100)
    if observed is None:
        raise InputError("Rounds spend their simulations near one observation. Give it as `observed`.")
    if task.simulator is None:
        raise InputError("Rounds need a Task with a simulator of your own, not stored pairs or a shipped family.")
    if recipe.architecture.head != "mixture":
        raise InputError("Rounds need mixture heads, whose density is normalised.")
    if recipe.simulations < (fewest := _TRIALS + (rounds - 1) * _FEWEST_A_ROUND):
        raise InputError(f"{rounds} rounds need at least {fewest:,} simulations, not {recipe.simulations:,}.")
    length = length_of(observed, task)
    with opened(work) as ledger:
        ledger.claim("task", task_identity(task, task.space, seed) | {"length": length})
        return _Run(task, rounds, recipe, seed, ledger, client, progress, observed, length).finished()


class _Run:
    """Each random choice comes from the seed and its stage, so a resumed run matches an unbroken one."""

    def __init__(
        self,
        task: Task,
        rounds: int,
        recipe: Recipe,
        seed: int,
        ledger: Ledger,
        client: Any,
        progress: bool,
        observed: Any,
        length: int | None,
    ) -> None:
        self.task, self.rounds, self.recipe, self.seed = task, rounds, recipe, seed
        self.ledger, self.progress = ledger, progress
        self.simulating = Simulating(task, ledger, self._seed("settling"), length, client, progress)
        task.check_encoder(self.simulating.simulator.shape)
        theta = task.draw_parameters(max(_TRIALS - self.simulating.spent, 1), self._seed("trial draws"))
        self.trials = self.simulating.settling + self.simulating.run("Trials", theta, self._seed("trials"))
        # A wrong shape is refused now, before the rest of the first round is paid for.
        self._see_data(self.trials)
        self.observed = as_batch_of_one(observed, self.simulation.observation)
        self.failures: Counter[str] = Counter()
        self.parts: list[Simulated] = []
        self.plans: list[Plan] = []
        self.records: list[dict[str, Any]] = []

    def finished(self) -> Estimator:
        pool = self._first_round()
        runs = self.rounds + 1
        input_shape = pool.simulated.values.shape[1:]
        fitter = Fitter(self.task, self.simulation.observation, input_shape, self.recipe, self.seed, runs)
        for number in range(2, self.rounds + 1):
            self.ledger.claim("observed", {"observed data": hashlib.sha256(self.observed.tobytes()).hexdigest()})
            if (plan := stored_plan(self.ledger, number)) is None:
                rng = self._rng(f"plan {number}")
                posterior = self._posterior(fitter.fit(pool, rng, self.progress)[0])
                growing = self._doubt(pool, posterior) is not None
                plan = later_plan(self.task, posterior, pool.simulated.theta, self._size_of(number), growing, rng)
                write_plan(self.ledger, number, plan)
            pool = self._pooled(plan, self._simulated(number, plan.theta))
        report_failures(+self.failures, self.simulating.spent)
        if unspent := self.recipe.simulations - self.simulating.spent:
            message = f"The work folder holds all {self.rounds} rounds, so {unspent:,} simulations were not run."
            warn_caller(f"{message} Ask for more rounds too.", TretfWarning)
        return self._estimator(fitter, pool)

    def _first_round(self) -> Pool:
        if (plan := stored_plan(self.ledger, 1)) is None:
            count = max(self.recipe.simulations // self.rounds - self.simulating.spent, 0)
            write_plan(self.ledger, 1, plan := first_plan(self.task, count, self._rng("plan 1")))
        outcomes = self.trials + self._simulated(1, plan.theta)
        self._see_data(outcomes)
        announce(self.simulation.observation, self.progress)
        theta = np.concatenate([outcome.theta for outcome in outcomes])
        count = len(theta) + sum(outcome.failures.total() for outcome in outcomes)
        return self._pooled(plan._replace(theta=np.resize(theta, (count, theta.shape[1])), from_prior=count), outcomes)

    def _see_data(self, outcomes: list[Outcome]) -> None:
        """Choose the data's kind and scale from these simulations of the prior."""
        simulator, length = self.simulating.simulator, self.simulating.length
        if not self.task.has_one_shape:
            simulator.survey(outcomes)
        observation = self.task.observation_from(*simulator.gathered(outcomes, length), simulator.layout)
        if length is not None:
            observation = replace(observation, lengths=(length, length))
        observation = for_encoder(observation, self.recipe.architecture.encoder == "lstm" and not self.task.encoder)
        self.simulation = Simulation(self.task, self.task.space, observation)

    def _size_of(self, number: int) -> int:
        """An even share of the simulations that are left."""
        left = self.recipe.simulations - self.simulating.spent
        if left < self.rounds - number + 1:
            raise InputError(
                f"No simulations are left for round {number}. Ask for more than {self.simulating.spent:,}."
            )
        return left // (self.rounds - number + 1)

    def _simulated(self, number: int, theta: np.ndarray) -> list[Outcome]:
        if (needed := self.simulating.spent + len(theta)) > self.recipe.simulations:
            raise InputError(f"Round {number} ends at {needed:,} simulations. Ask for at least so many.")
        return self.simulating.run(f"Round {number}", theta, self._seed(f"round {number}"))

    def _pooled(self, plan: Plan, outcomes: list[Outcome]) -> Pool:
        """The pool, with this round added."""
        self.plans.append(plan)
        theta, x, failures = self.simulating.simulator.gathered(outcomes, self.simulating.length)
        usable = self.simulation.usable(x, failures)
        if usable.any():
            theta, x, inputs = theta[usable], x[usable], self.simulation.inputs(x[usable])
            finite = np.isfinite(inputs.values).reshape(len(x), -1).all(1)
            failures["its values overflow float32"] += int((~finite).sum())
            numbers, held_out = np.full(len(x), len(self.plans)), np.arange(len(x)) % _HELD_OUT_EVERY == 1
            columns = theta, x, inputs.values, inputs.length, numbers, held_out
            self.parts.append(Simulated(*(column[finite] for column in columns)))
        self.failures += failures
        if sum(len(part.theta) for part in self.parts) < 2 * _FEWEST_A_ROUND:
            report_failures(self.failures, self.simulating.spent)
        self._record(plan)
        by_field = dict(zip(Simulated._fields, zip(*self.parts, strict=True), strict=True))
        joined = {
            name: concatenated(parts) if name == "x" else np.concatenate(parts) for name, parts in by_field.items()
        }
        return Pool(self.plans, Simulated(**joined))

    def _record(self, plan: Plan) -> None:
        mass = plan.region.prior_mass if plan.region else 1.0
        count = self.simulating.spent - sum(record["simulations"] for record in self.records)
        self.records.append({"simulations": count, "prior mass": float(f"{mass:.3g}"), "growing": plan.growing})
        if self.progress:
            where = f"a region with {mass:.2g} of the prior's mass" if plan.region else "the prior"
            note = " The last region seemed to miss, so this one was cut more gently." if plan.growing else ""
            print(f"Round {len(self.plans)} of {self.rounds}: {count:,} simulations in {where}.{note}", file=sys.stderr)

    def _posterior(self, sampler: Sampler) -> Posteriors:
        encoded = sampler.encode_inputs(self.simulation.inputs(self.observed))
        return Posteriors(sampler, encoded, self.task.saved_prior)

    def _doubt(self, pool: Pool, posterior: Posteriors) -> str | None:
        """Why the last round may have missed the posterior, if there is a sign of that."""
        inputs = self.simulation.inputs(self.observed)
        latest = pool.near & (pool.simulated.round == len(pool.plans))
        if _reference(pool, latest).unlike(inputs.values, inputs.length)[0]:
            return "the observed data are unlike the last round's simulations"
        if pool.region and pool.region.is_left_by(posterior.sample(_JUDGED_DRAWS, self.seed)[0]):
            return "the posterior leans on the edge of the last round's region"
        return None

    def _estimator(self, fitter: Fitter, pool: Pool) -> Estimator:
        rng = self._rng("estimator")
        sampler, history = fitter.fit(pool, rng, self.progress)
        simulation = self.simulation._replace(space=sampler.space)
        emulator = refine(fitter, pool, simulation, self._posterior(sampler), self.observed, rng, self.progress)
        observation = sampler.observation
        if observation.lengths and not self.task.lengths:
            observation = observation.reaching(pool.simulated.length)
        sampler = replace(sampler, observation=observation, reference=_reference(pool, pool.near))
        if doubt := self._doubt(pool, self._posterior(sampler)):
            warn_caller(
                f"The simulations ran out, and {doubt}, so the posterior may be wrong. Check that the simulator and "
                "the prior can give such data. Then train with more simulations and more rounds; a work folder "
                "keeps those already run.",
                RegionWarning,
            )
        if pool.region:
            region = replace(pool.region, stock=pool.stock(_STOCK, emulator["used"], rng), missed=doubt is not None)
            sampler = replace(sampler, region=region)
        training = {
            "recipe": asdict(replace(self.recipe, simulations=self.simulating.spent)),
            "seed": self.seed,
            "failed simulations": dict(+self.failures),
            "held out": best_of(history)["classifiers"],
            "loss by epoch": losses_of(history),
            "data seen as": in_words(observation),
            "rounds": self.records,
            "emulator": emulator,
        }
        return Estimator(sampler, self.task.saved_prior(), Provenance(self.task.name, self.task.details(), training))

    def _rng(self, stage: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stage.encode()])

    def _seed(self, stage: str) -> int:
        return int(self._rng(stage).integers(2**30))


def _reference(pool: Pool, chosen: np.ndarray) -> Reference:
    rows = scaling_rows(chosen)
    return fit_reference(pool.simulated.values[rows], pool.simulated.length[rows])
