"""When workers gain from sharing a round, and into how many regions they then cut a solution."""

import math

RESTARTS_PAY_FROM = 2  # whole rounds that a worker has time for alone
REGION_SIZE = 450  # elements, from which a region is worth more than another solution
# Iterations for each element of a solution, beyond which the cuts between regions cost more than further ones gain.
SATURATION = 2_500


def regions_per_solution(num_workers: int, size: int) -> int:
    """Regions alone lose variety, and selection alone throws most work away. A larger problem needs regions more."""
    return min(num_workers, max(round(math.sqrt(num_workers)), size // REGION_SIZE))


def regions_that_pay(num_workers: int, size: int, iterations: float, round_length: float, most_regions: int) -> int:
    """For workers that have so many `iterations` each for a round; 0 if they do better apart.

    Selection between two solutions gains less than keeping both to the end.
    """
    if iterations >= RESTARTS_PAY_FROM * round_length:
        return 0
    regions = max(1, min(most_regions, int(SATURATION * size / iterations)))
    return regions if num_workers > 2 or min(regions, regions_per_solution(num_workers, size)) > 1 else 0
