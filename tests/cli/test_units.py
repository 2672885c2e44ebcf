"""Values with units and organisms, from the command line and YAML to a job's numbers."""

import subprocess
import sys

import pytest
from composing import Composed, write

from chemoexp import ConfigError

OLD_PLUGINS = """
import numpy as np
from chemoexp import Environment, Positive, Scales
from chemoexp_plugins.environments.stochastic import Stochastic
from chemoexp_plugins.strategies.blind import Blind

class Comb(Environment):
    width: Positive = 10.0
    dimensions: int = 2
    units: str = "lab"

    def scales(self):
        return Scales(length=100, feature=self.width, time=100, static=True)

    def concentration(self, x, t):
        return 1 + np.cos(2 * np.pi * self.dimensions * x / 100)

class Mwc(Blind):
    pass

class Shifted(Stochastic):
    L: Positive = 20.0
    shift: float = 5.0

    def basis(self, x):
        return super().basis(x + self.shift)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_unit_chooses_lab_units_and_the_rest_follows():
    job = Composed(
        "task=simulate task.duration=10min env.T=5min env.L=500 env.length=${env.L} cell.speed=1.8mm/min "
        "cell.run_cost=50nM strategy.bounds.A=[1/s/mM,2]"
    )
    expected = {
        "units": "lab",
        "task.duration": 600,
        "env.T": 300,
        "env.length": 500,
        "env.variance": 1090,
        "env.scale": 1,
        "cell.speed": 30,
        "cell.run_cost": 0.05,
        "strategy.params.A": 0.74,
        "strategy.bounds.A": [0.001, 2],
    }
    assert {key: job[key] for key in expected} == expected
    assert "env.L = 500 µm" in job.notes and "strategy.bounds.A = " in job.notes
    assert "env.T" not in job.notes
    assert job.names == ["simulate speculator T=300s L=500µm"]


def test_units_that_are_named_are_not_echoed():
    lab, model = Composed("units=lab env.L=500"), Composed("units=model env.L=0.5mm env.length=50")
    assert (lab["env.L"], lab["env.length"], lab.notes) == (500, 2000, "")
    assert (model["env.L"], model["env.length"], model["cell.speed"], model.notes) == (25, 50, 1, "")


def test_one_unit_in_a_sweep_counts_for_all_its_jobs():
    sweep = Composed("-m env.L=500,1mm")
    assert (sweep.all("env.L"), sweep.all("units")) == ([500, 1000], ["lab", "lab"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("env.T=2mm", r"env.T=2mm: that is a length. Give a time, such as 2s"),
        ("env.T=5m", "that is a length"),
        ("env.T=5mins_", "mins_ is not a known unit"),
        ("cell.run_cost=5mg/L", "not made of lengths, times and molar"),
        ("strategy.bounds.A=[1s,2s]", r"strategy.bounds.A=\[1s,2s\]: that is a time"),
        ("env.scale=2uM", "env.scale=2uM: this setting declares no dimension"),
        ("env.L=-1mm", "env.L=-1000 µm: must be greater than 0"),
        ("env.L=5mm", "env.L=5000 is longer than the ring"),
        ("units=si", "units=si is not an option"),
        ("organism=ecolli", "Did you mean ecoli"),
    ],
)
def test_a_wrong_unit_is_refused_by_name(line, message):
    with pytest.raises(ConfigError, match=message):
        Composed(line)


def test_each_yaml_file_has_its_own_units():
    write(
        {
            "conf/env/fine.yaml": "defaults: [stochastic, _self_]\nL: 10\n",
            "conf/env/pond.yaml": "defaults: [fine, _self_]\nunits: lab\nlength: 4000\n",
            "conf/cell/quick.yaml": "speed: 2\nrun_cost: 1uM\n",
        }
    )
    job = Composed("env=pond +cell=quick", "conf")
    keys = ("units", "env.L", "env.length", "env.variance", "cell.speed", "cell.run_cost")
    assert [job[key] for key in keys] == ["lab", 200, 4000, 1090, 40, 1]
    assert "env.L=10 is 200 µm, cell.speed=2 is 40 µm/s" in job.notes
    assert Composed("env=pond units=model", "conf")["env.length"] == 200


def test_the_steps_and_sweeps_of_a_file_are_in_its_units():
    write(
        {
            "conf/experiment/plain.yaml": "steps:\n  a: ['env.L=10,20']\n",
            "conf/experiment/real.yaml": "units: lab\nsteps:\n  a: [env.L=500]\n",
            "conf/experiment/grid.yaml": "# @package _global_\nhydra:\n  mode: MULTIRUN\n  sweeper:\n"
            "    params:\n      env.L: 10,20\n",
        }
    )
    sweep = Composed("-m experiment=plain,real env.T=5min", "conf")
    assert sweep.all("env.L") == [200, 400, 500]
    assert Composed("experiment=grid units=lab", "conf").all("env.L") == [200, 400]


def test_the_fields_that_a_task_lists_are_read_like_its_own():
    job = Composed("task.envs=[{T:5min},{name:patches,width:50}]")
    assert job["task.envs"] == [{"T": 300}, {"name": "patches", "width": 50}]
    assert "task.envs.width = 50 µm" in job.notes
    write({"conf/experiment/both.yaml": "# @package _global_\ntask:\n  envs: {L: [20, 1mm]}\n"})
    assert Composed("experiment=both", "conf")["task.envs.L"] == [400, 1000]


def test_an_old_plugin_stays_in_model_units():
    write({"plugins/old.py": OLD_PLUGINS})
    job = Composed("organism=ecoli env=comb env.width=5")
    assert [job[f"env.{key}"] for key in ("width", "dimensions", "units")] == [5, 2, "lab"]
    assert "env.width=5 is in model units" in job.doubts
    assert "so the cell swims on a ring" in job.doubts
    assert "strategy=mwc is the one in plugins/old.py" in job.doubts
    assert Composed("env=comb")["units"] == "model"
    with pytest.raises(ConfigError, match=r"env\.width=2mm: this setting declares no dimension"):
        Composed("env=comb env.width=2mm")

    job = Composed("env=shifted env.T=5min env.shift=7")
    assert (job["env.L"], job["env.length"], job["env.shift"]) == (400, 2000, 7)
    assert "env.shift=7 is in model units" in job.doubts


def test_e_coli_in_a_channel():
    job = Composed("organism=ecoli task=simulate env=gradient env.length=2mm env.base=50uM env.slope=0.02")
    assert [job[f"env.{key}"] for key in ("dimensions", "length", "base", "slope")] == [3, 2000, 50, 0.02]
    assert [job[f"cell.{key}"] for key in ("speed", "turns", "turn_spread", "rotation")] == [
        20,
        [68],
        36,
        0.062,
    ]
    assert (job["strategy"], job["strategy.K_off"], job["organism"]) == ("mwc", 18, "ecoli")
    assert "env.slope = 0.02 µM/µm" in job.notes
    assert not job.doubts and not job.jobs[0].warnings


def test_another_strategy_keeps_the_body_and_brings_its_own_rates():
    sweep = Composed(
        "-m organism=vibrio env=patches env.T=5min strategy=speculator,xie optimizer=cmaes "
        "fitness.search_quota=auto"
    )
    assert sweep.all("strategy.params.beta") == [0.056, 50]
    assert sweep.all("cell.turns") == [[180, 90]] * 2
    assert (sweep.all("cell.speed"), sweep.all("env.dimensions")) == ([46.5] * 2, [3] * 2)


def test_what_the_user_chooses_wins_over_an_organism():
    write(
        {
            "conf/env/flat.yaml": "defaults: [stochastic, _self_]\ndimensions: 2\n",
            "conf/cell/slow.yaml": "speed: 0.5",
        }
    )
    job = Composed("organism=vibrio env=flat +cell=slow cell.reversal=1 strategy.params.beta=9", "conf")
    keys = ("env.dimensions", "cell.speed", "cell.turns", "cell.rotation", "strategy.params.beta")
    assert [job[key] for key in keys] == [2, 10, None, 0.035, 9]


@pytest.mark.parametrize("name", ["bug", "ecoli"])
def test_a_group_named_organism_in_model_units_keeps_its_meaning(name):
    write({f"conf/organism/{name}.yaml": "# @package _global_\ncell: {speed: 4}\n"})
    job = Composed(f"+organism={name} env.L=20", "conf")
    assert [job[key] for key in ("units", "cell.speed", "env.L", "strategy")] == [
        "model",
        4,
        20,
        "speculator",
    ]


def test_a_user_s_experiment_takes_the_place_of_a_built_in_one():
    write({"conf/experiment/real_world.yaml": "steps: {own: [task=evaluate, env.L=25]}\n"})
    assert Composed("experiment=real_world", "conf")["env.L"] == 25


def test_a_user_s_own_organism_in_a_sweep():
    write(
        {
            "conf/organism/fast.yaml": "# @package _global_\ndefaults: [ecoli, _self_]\nunits: lab\n"
            "cell: {speed: 35}\nstrategy: {K_off: 5}\n",
            "conf/organism/bare.yaml": "cell: {speed: 35}\n",
        }
    )
    sweep = Composed("-m organism=none,fast task=evaluate", "conf")
    assert (sweep.all("cell.speed"), sweep.all("strategy")) == ([1, 35], ["speculator", "mwc"])
    assert sweep.jobs[1].config["strategy"]["K_off"] == 5
    assert [name.split()[0] for name in sweep.names] == ["evaluate", "fast"]
    assert Composed("organism=fast strategy=blind", "conf")["cell.speed"] == 35
    with pytest.raises(ConfigError, match="as its first line"):
        Composed("organism=bare", "conf")


def test_pint_is_loaded_only_for_a_value_with_a_unit():
    script = (
        "import sys; from chemoexp.cli.main import main; "
        "assert main(['organism=ecoli', '--cfg', 'job']) == 0; assert 'pint' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
