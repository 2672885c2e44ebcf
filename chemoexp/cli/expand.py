"""Expands one command line (single, sweep or preset) into the drafts of its jobs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from hydra.core.override_parser.types import Override

from chemoexp.base.errors import ConfigError
from chemoexp.cli.compose import Composer, resolve
from chemoexp.cli.load import with_loaded
from chemoexp.cli.overrides import UnknownKey, assign, expand, is_sweep, key_of, parse, require_few_enough
from chemoexp.files.config import Config
from chemoexp.jobs.create import DraftJob, DraftPlan
from chemoexp.studies import require_study

_NUMBERED = "${hydra.job.num}"


def expand_command(composer: Composer, texts: list[str], multirun: bool) -> DraftPlan:
    typed = parse(texts, composer.loader)
    root = composer.skeleton([override for override in typed if not override.is_sweep_override()])
    node = root["hydra"]
    _require_basic(node)
    # A preset is a sweep without -m, so its folder may well be given as a single run's.
    keys = {key_of(override) for override in typed}
    as_run = not multirun and "hydra.run.dir" in keys and "hydra.sweep.dir" not in keys
    multirun = multirun or getattr(node["mode"], "name", "") == "MULTIRUN" or bool(root.get("experiment"))
    if multirun:
        declared = [f"{key}={value}" for key, value in (node["sweeper"].get("params") or {}).items()]
        typed = [*parse(declared, composer.loader), *typed]
    elif is_sweep(typed):
        swept = next(override.input_line for override in typed if override.is_sweep_override())
        raise ConfigError(f"{swept} is a sweep: add -m. For a list, write it in [brackets].")

    swept_keys = {key_of(override) for override in typed if override.is_sweep_override()}
    drafts: list[DraftJob] = []
    experiments: list[Config] = []
    for overrides in expand(typed):
        preset = _preset(composer, overrides)
        if preset:
            experiments.append(preset)
            drafts += _preset_drafts(composer, preset, overrides, swept_keys)
        else:
            drafts.append(_draft(composer, overrides, swept_keys))
        require_few_enough(len(drafts))

    key = "sweep" if multirun and not as_run else "run"
    folder = _folder(root, drafts, key)
    if multirun and node["sweep"]["subdir"] != _NUMBERED:
        for number, draft in enumerate(drafts):
            draft.subdir = "" if draft.fault else _subdir(draft, number)
    for draft in drafts:
        draft.config.pop("hydra", None)
    return DraftPlan(drafts, texts, folder, "${now:" in str(node[key]["dir"]), multirun, _merged(experiments))


def _draft(
    composer: Composer, overrides: list[Override], swept: set[str], step: str | None = None
) -> DraftJob:
    lines = [str(override.input_line) for override in overrides]
    label = " ".join(
        line for override, line in zip(overrides, lines, strict=True) if key_of(override) in swept
    )
    draft = DraftJob({}, lines, f"{step}: {label}".rstrip(": ") if step else label, step=step)
    try:
        config = composer.compose(with_loaded(composer, overrides))
        resolved = {key: resolve(config, key) for key in config if key not in ("hydra", "experiment")}
        draft.config = resolved | {"hydra": config["hydra"]}
    except ConfigError as error:
        draft.fault = str(error)
    return draft


def _preset(composer: Composer, overrides: list[Override]) -> Config | None:
    """The chosen preset's own keys, resolved, if it is one with steps."""
    own = [override for override in overrides if key_of(override).partition(".")[0] == "experiment"]
    if not any(key_of(override) == "experiment" for override in own):
        return None
    config = composer.compose(own)
    if not isinstance(config.get("experiment"), dict):
        return None
    preset: Config = resolve(config, "experiment")
    name, steps = config["hydra"]["runtime"]["choices"]["experiment"], preset.get("steps")
    if not steps or not isinstance(steps, dict) or not all(isinstance(s, list) for s in steps.values()):
        raise ConfigError(f"experiment={name} needs `steps`: a name for each, with a list of overrides.")
    if preset.get("study"):
        require_study(str(preset["study"]))
    return preset | {"name": name}


def _preset_drafts(
    composer: Composer, preset: Config, typed: list[Override], swept: set[str]
) -> Iterator[DraftJob]:
    """A typed override replaces a step's own, in every job that has its key."""
    typed = [override for override in typed if key_of(override).partition(".")[0] != "experiment"]
    typed_keys = {key_of(override) for override in typed}
    unused = {key_of(override): "" for override in typed}
    for step, texts in preset["steps"].items():
        own = [
            each for each in parse(list(map(str, texts)), composer.loader) if key_of(each) not in typed_keys
        ]
        step_swept = swept | {key_of(override) for override in own if override.is_sweep_override()}
        for combination in expand(own):
            overrides = [*combination, *typed]
            misfits = _misfits(composer, overrides)
            # Where the user picked another option, the step's settings for its own option fall away too.
            dropped = {key for key in misfits if key in typed_keys or key.partition(".")[0] in typed_keys}
            unused = {key: first or misfits[key] for key, first in unused.items() if key in misfits}
            yield _draft(composer, [o for o in overrides if key_of(o) not in dropped], step_swept, step)
    if unused:
        raise ConfigError("\n".join(unused.values()))


def _misfits(composer: Composer, overrides: Sequence[Override]) -> dict[str, str]:
    """The keys that this job's options lack, each with its message."""
    found = {}
    # Any other fault is found again, and reported, when the job is drafted.
    with suppress(ConfigError):
        config = composer.skeleton(overrides)
        for override in filter(composer.is_plain, overrides):
            try:
                assign(config, key_of(override), override.value())
            except UnknownKey as error:
                found[key_of(override)] = str(error)
    return found


def _merged(presets: list[Config]) -> Config:
    """What the sweep's record keeps of its presets."""
    if not presets:
        return {}
    merged = {key: value for preset in presets for key, value in preset.items() if key != "steps"}
    for key, joint in (("name", ","), ("study", ","), ("title", "; ")):
        if key in merged:
            merged[key] = joint.join(dict.fromkeys(str(each[key]) for each in presets if each.get(key)))
    return merged


def _folder(root: Config, drafts: list[DraftJob], key: str) -> Path:
    valid = next((draft for draft in drafts if not draft.fault), None)
    if valid is None:
        return Path()
    return Path(str(resolve(root | valid.config, f"hydra.{key}.dir", _job_node(valid, 0)))).expanduser()


def _subdir(draft: DraftJob, number: int) -> str:
    return str(resolve(draft.config, "hydra.sweep.subdir", _job_node(draft, number)))


def _job_node(draft: DraftJob, number: int) -> Config:
    dirname = ",".join(sorted(line for line in draft.overrides if not line.startswith("hydra")))
    return {"num": number, "id": str(number), "override_dirname": dirname}


def _require_basic(node: Config) -> None:
    for part in ("launcher", "sweeper"):
        if node["runtime"]["choices"].get(f"hydra/{part}") != "basic" or not node[part]:
            raise ConfigError(f"hydra/{part} is not used: chemoexp runs the jobs itself. See parallel=….")
