"""The numbers in docs/units.md."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from chemoexp import Cell, Params, evaluate, make_env
from chemoexp.model.response import PARAMETERS
from chemoexp.simulation.field import Field

PAGE = (Path(__file__).parents[2] / "docs" / "units.md").read_text(encoding="utf-8")
CODE = "".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
RECIPE = {}
exec(CODE, RECIPE)


def table_row(start):
    return [float(cell) for cell in re.search(rf"^\| {start}[^|]*\|(.*)\|", PAGE, re.MULTILINE)[1].split("|")]


def command(start):
    """The settings of the command that starts so."""
    text = re.search(rf"chemoexp {start}(?:.*\\\n)*.*", PAGE)[0]
    return {key.rpartition(".")[2]: float(value) for key, value in re.findall(r"(\S+)=(-?[\d.]+)\b", text)}


def fall(correlations, step):
    return step * np.interp(-1 / math.e, -np.array(correlations), np.arange(len(correlations)))


def size_and_lifetime(env):
    """Measured plainly over 4000 T, which leaves about 3% of noise in a field of one mode."""
    positions, times = np.arange(100) * env.length / 100, np.arange(20_000) * env.T / 5
    c = Field(env).sample(np.random.default_rng(0), positions, times + env.T / 200)
    c = (c - c.mean()) / c.std()
    in_space = [np.mean(c * np.roll(c, lag, axis=1)) for lag in range(round(40 * env.L / env.length) + 1)]
    in_time = [np.mean(c[lag:] * c[: len(c) - lag]) for lag in range(8)]
    return fall(in_space, env.length / 100), fall(in_time, env.T / 5)


def test_each_line_gives_the_number_in_its_comment():
    lines = re.findall(r"^(\w+) = .*# (-?[\d.]+)", CODE, re.MULTILINE)
    assert len(lines) == 9
    for name, shown in lines:
        assert float(f"{RECIPE[name]:.3g}") == float(shown), name
    assert command("strategy=speculator") == {"L": 20, "T": round(RECIPE["T"])}


@pytest.mark.parametrize(("L", "size"), list(zip(table_row("`env.L`"), table_row("patch size"), strict=True)))
def test_the_table_of_sizes_and_the_lifetime(L, size):
    measured_size, lifetime = size_and_lifetime(make_env("stochastic", T=100, L=L))
    assert measured_size == pytest.approx(size, rel=0.03)
    assert lifetime == pytest.approx(82, rel=0.08)


def test_the_config_is_the_habitat_and_the_converted_cell_is_as_fit_in_it():
    real = command("task=evaluate")
    habitat = make_env("stochastic", **{key: real[key] for key in ("length", "L", "T", "scale")})
    assert size_and_lifetime(habitat) == pytest.approx((RECIPE["size"], RECIPE["lifetime"]), rel=0.04)
    assert Field(habitat).mean == pytest.approx(RECIPE["mean"], rel=0.01)
    assert [real[name] for name in PARAMETERS] == pytest.approx([RECIPE[k] for k in PARAMETERS], rel=0.005)

    converted = Params(*(RECIPE[name] for name in PARAMETERS))
    in_real_units = evaluate(converted, habitat, cell=Cell(speed=real["speed"]), cells=60, n_jobs=1)
    config = make_env("stochastic", **command("strategy=speculator"))
    plain = evaluate(Params(0.01, 0.19, 37, -30, 37), config, cells=60, n_jobs=1)
    assert plain.relative > 1.5
    assert in_real_units.relative == pytest.approx(
        plain.relative, abs=3 * math.hypot(plain.se, in_real_units.se)
    )
