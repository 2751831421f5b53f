"""The family of a saved model, rebuilt from its own manifest, for its checks, its summary and its paths."""

from collections.abc import Mapping
from dataclasses import replace

from tretf.errors import ModelFileError
from tretf.inference.posterior.estimator import Estimator
from tretf.models import ambit, cycle
from tretf.models.family import Family
from tretf.models.marginals import BASES
from tretf.models.trawl_family import TrawlFamily
from tretf.models.trawl_parameters import TRAWLS
from tretf.models.uneven import family as uneven


def saved_family(estimator: Estimator, known: Mapping[str, Family]) -> Family | None:
    """None for a model of a user's own simulator. One of the `known` families is taken where it is the same."""
    task, observation, axes = estimator.provenance.task, estimator.sampler.observation, estimator.sampler.space.axes
    namesake, process = known.get(task.get("family", "")), task.get("process")
    # Format 1 recorded only a name.
    if not process or (namesake and (namesake.process_record(), namesake.all_axes) == (process, axes)):
        return namesake
    shared = {"name": task["family"], "summary": task["summary"], "marginal": task["marginal"]}
    shared |= {field: getattr(observation, field) for field in ("unit", "support", "lengths", "missing")}
    shared |= {
        "blocks": estimator.sampler.chain.blocks,
        "limits": {
            name: limit
            for family in known.values()
            if family.process_record() == process
            for name, limit in family.limits.items()
        },
        "forecast_width": head.shape.width if (head := estimator.sampler.forecast_head) else 0,
    }
    if process == uneven.FAMILY.process_record():
        return replace(uneven.FAMILY, axes=axes, **shared)
    if process == cycle.FAMILY.process_record():
        return replace(cycle.FAMILY, axes=axes, **shared)
    if process["kind"] == "ambit":
        return replace(ambit.FAMILY, axes=axes, link=process["link"], **shared)
    if process["kind"] != "trawl" or process["trawl"] not in TRAWLS or process["basis"] not in BASES:
        raise ModelFileError(f"This release has no process like {process}. Upgrade tretf.")
    of_trawl = tuple(axis for axis in axes if axis.name in process["trawl parameters"])
    return TrawlFamily(
        trawl=replace(TRAWLS[process["trawl"]], axes=of_trawl),
        axes=tuple(axis for axis in axes if axis not in of_trawl),
        basis_name=process["basis"],
        **shared,
    )
