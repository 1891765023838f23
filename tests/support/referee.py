"""The published formulas again, in plain arithmetic, and an exhaustive search over them."""

import math
import random
from functools import cache

import numpy as np

from tests.support.common import example


def figures(job, machine, diameter, depth, speed, feed):
    tool, life, costs = job["tool"], job["tool"]["life"], job["costs"]
    sine = math.sin(math.radians(tool["entering_angle_deg"]))
    force = job["material"]["kc11"] * depth / sine * (feed * sine) ** (1 - job["material"]["mc"])
    rpm = 1000 * speed / (math.pi * diameter)
    torque = force * (diameter + (-depth if job.get("kind") == "boring" else depth)) / 2000 / machine["efficiency"]
    minutes = job["length_mm"] / (feed * rpm)
    edges = minutes / (
        life["minutes"]
        * (life["speed_m_min"] / speed) ** life["speed_exponent"]
        * (life["feed_mm_rev"] / feed) ** life["feed_exponent"]
        * (life["depth_mm"] / depth) ** life["depth_exponent"]
    )
    time = minutes + costs["between_passes_min"] + costs["edge_change_min"] * edges
    return {
        "force_n": force,
        "speed_rpm": rpm,
        "torque_nm": torque,
        "power_kw": torque * 2 * math.pi * rpm / 60000,
        "ra_um": 31.25 * feed**2 / tool["nose_radius_mm"],
        "time": time,
        "cost": costs["per_minute"] * time + costs["per_edge"] * edges,
    }


def keeps_limits(job, machine, of_pass, is_last):
    rpm = of_pass["speed_rpm"]
    curve = 60000 * machine["rated_power_kw"] / (2 * math.pi * np.maximum(rpm, machine["base_speed_rpm"]))
    kept = (of_pass["torque_nm"] <= curve) & (rpm <= machine["max_speed_rpm"])
    for name in ("force_n", "speed_rpm", "torque_nm", "power_kw", *(["ra_um"] if is_last else [])):
        kept &= of_pass[name] <= job["limits"][f"max_{name}"]
    return kept


def exhaustive_optimum(job, machine):
    """Over every speed and feed that can be typed, with depths in steps of 0.1 mm."""
    tool, outward = job["tool"], math.copysign(1, job["start_diameter_mm"] - job["end_diameter_mm"])
    speeds = np.arange(tool["speed_m_min"][0], tool["speed_m_min"][1] + 1)[:, None]
    feeds = np.arange(round(1000 * tool["feed_mm_rev"][0]), round(1000 * tool["feed_mm_rev"][1]) + 1) / 1000
    least, most = (round(10 * end) for end in tool["depth_mm"])

    def price(left, depth):
        if left == 0 and depth > round(10 * job["limits"]["max_finish_depth_mm"]):
            return math.inf
        grid = figures(job, machine, job["end_diameter_mm"] + outward * left / 5, depth / 10, speeds, feeds)
        return grid[job["objective"]].min(initial=math.inf, where=keeps_limits(job, machine, grid, left == 0))

    @cache
    def cheapest(stock):
        depths = [depth for depth in range(least, min(most, stock) + 1) if cheapest(stock - depth) < math.inf]
        return min((price(stock - d, d) + cheapest(stock - d) for d in depths), default=math.inf) if stock else 0.0

    return cheapest(round(5 * abs(job["start_diameter_mm"] - job["end_diameter_mm"])))


def random_full_job(seed):
    draw = random.Random(seed)
    job, small, stock = example("job-full.json"), draw.randint(20, 160), draw.randint(10, 70) / 10
    boring = seed % 4 == 3
    ends = (small, small + 2 * stock) if boring else (small + 2 * stock, small)
    job.update(start_diameter_mm=ends[0], end_diameter_mm=ends[1], length_mm=draw.randint(20, 300))
    job.update(kind="boring" if boring else "turning", objective=draw.choice(["cost", "time"]))
    job["material"].update(kc11=draw.randint(800, 2500), mc=draw.uniform(0.2, 0.28))
    job["tool"].update(entering_angle_deg=draw.choice([45, 75, 95]), speed_m_min=[80, 330], feed_mm_rev=[0.1, 0.4])
    job["tool"]["life"].update(speed_m_min=draw.randint(150, 320), speed_exponent=draw.uniform(3, 5))
    job["limits"].update(
        max_power_kw=draw.uniform(3, 12),
        max_torque_nm=draw.uniform(60, 150),
        max_speed_rpm=draw.randint(1500, 4000),
        max_force_n=draw.randint(1200, 4000),
        max_ra_um=draw.choice([0.8, 1.6, 3.2]),
    )
    return job
