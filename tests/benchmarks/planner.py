"""The planner beside an exhaustive search, on the same jobs."""

import time
from statistics import median

import gateway
from tests.benchmarks.figures import print_table, spread
from tests.support import referee
from tests.support.common import EXAMPLES, example


def timed(work, *arguments):
    start_s = time.perf_counter()
    return work(*arguments), time.perf_counter() - start_s


def row(name, jobs, config):
    gaps_percent, times_ms, ratios = [], [], []
    for job in jobs:
        plan, plan_s = timed(gateway.recommend, config, job)
        optimum, search_s = timed(referee.exhaustive_optimum, job, example("lathe.toml")["machine"])
        gaps_percent.append(100 * (plan["cost" if job["objective"] == "cost" else "time_min"] / optimum - 1))
        times_ms.append(1000 * plan_s)
        ratios.append(search_s / plan_s)
    return name, spread(gaps_percent), spread(times_ms, 0), f"{median(ratios):.0f}"


def report():
    config = gateway.load_config(EXAMPLES / "lathe.toml")
    gateway.recommend(config, example("job-short.json"))  # loads the models
    rows = [
        row("job-full.json", [example("job-full.json")], config),
        row("40 random full jobs", map(referee.random_full_job, range(40)), config),
    ]
    print("Pairs are median / worst.\n")
    print_table(("jobs", "dearer than exhaustive, %", "time, ms", "times as fast as exhaustive"), rows)
