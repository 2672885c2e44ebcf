"""How often task=fit picks the true strategy, and how often its 95% intervals cover the true values.

Every trial is a synthetic step response under the stimulus of the paper's Fig 4. Exits with 1 if either
happens in under 90% of the trials.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from chemoexp import Params, make_strategy
from chemoexp.base.pool import Pool
from chemoexp.fitting.analysis import analyse, shown
from chemoexp.fitting.problem import Problem
from chemoexp.fitting.synthetic import FIG_4, synthetic

TRUTHS = {
    "speculator": FIG_4,
    "inverted": Params(alpha0=0.03, beta=0.06, A=200, B=0, tau=50),
    "adaptive": Params(alpha0=0.15, beta=0.1, A=-300, B=300, tau=40),
}
RIVALS = ("free", "blind")
TARGET = 0.9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--noise", type=float, default=0.02, help="standard deviation of a measurement")
    parser.add_argument("--observable", choices=("occupancy", "transition"), default="transition")
    parser.add_argument("--truth", choices=(*TRUTHS, "each"), default="speculator", help="each: in turn")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    strategies = {name: make_strategy(name) for name in (*TRUTHS, *RIVALS)}
    hits: dict[str, list[bool]] = defaultdict(list)
    open_ended: Counter[str] = Counter()
    with Pool(1) as pool, threadpool_limits(1):
        for trial in range(options.trials):
            name = list(TRUTHS)[trial % len(TRUTHS)] if options.truth == "each" else options.truth
            truth, rng = TRUTHS[name], np.random.default_rng([options.seed, trial])
            problem = Problem(synthetic(truth, options.observable, options.noise, rng), options.observable)
            rivals = [strategy for key, strategy in strategies.items() if key != name]
            analysis = analyse(problem, strategies[name], rivals, pool)
            hits["true strategy wins"].append(analysis.ranking[0].strategy.name == name)
            true_values = truth.as_dict() | {"B_over_A": truth.B / truth.A}
            for key, estimate in analysis.estimates.items():
                label = f"interval covers {shown(key)}"
                hits[label].append(estimate.covers(true_values[key]))
                open_ended[label] += None in (estimate.low, estimate.high)

    print(f"{options.truth} as {options.observable}, noise {options.noise}, {time.process_time():.0f} CPU s")
    for label, outcomes in hits.items():
        opened = f"  ({open_ended[label]} open-ended)" if open_ended[label] else ""
        print(f"{label:24}{sum(outcomes):4} of {len(outcomes)}  {np.mean(outcomes):6.1%}{opened}")
    return int(any(np.mean(outcomes) < TARGET for outcomes in hits.values()))


if __name__ == "__main__":
    sys.exit(main())
