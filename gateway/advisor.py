"""The planner with the shipped catalogue and models."""

from functools import cache

from gateway.catalogue.materials import Catalogue
from gateway.cutting.machine import Machine
from gateway.errors import InfeasibleError, InputError
from gateway.planning.job import Job
from gateway.planning.plan import Plan
from gateway.planning.planner import plan_job
from gateway.schema import parse
from gateway.surrogates.bundle import Bundle, load_bundles, shipped_folder


@cache
def shipped() -> tuple[Catalogue, dict[str, Bundle]]:
    return Catalogue(), load_bundles(shipped_folder())


def advise(machine: Machine, document: object, source: str) -> Plan:
    """The plan for a job as it was written. Errors begin with `source`."""
    job, (catalogue, models) = parse(Job, document, source), shipped()
    try:
        return plan_job(job, machine, catalogue, models)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except InfeasibleError as error:
        raise InfeasibleError(f"{source}: no plan is feasible: {error}") from None
