"""From the overrides of one job to its config: composed, with what it loads, and in one system of units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hydra.core.override_parser.types import Override

from chemoexp.base.units import LAB, MODEL, Units
from chemoexp.cli.compose import Composer
from chemoexp.cli.layers import last_to_set
from chemoexp.cli.load import loaded
from chemoexp.cli.numbers import Numbers
from chemoexp.cli.organism import fit_to_typed
from chemoexp.cli.overrides import key_of, values_of
from chemoexp.jobs.create import DraftJob


@dataclass(frozen=True)
class Origin:
    """Where a job's overrides came from."""

    swept: frozenset[str] = frozenset()
    swept_with_unit: frozenset[str] = frozenset()
    written: dict[str, Units] = field(default_factory=dict)
    """The keys of the overrides that stood in a file, each with that file's units."""
    step: str | None = None


def blank_draft(overrides: Sequence[Override], origin: Origin) -> DraftJob:
    swept = [override for override in overrides if key_of(override) in origin.swept]
    label = " ".join(str(override.input_line) for override in swept)
    return DraftJob(
        config={},
        overrides=[str(override.input_line) for override in overrides],
        label=f"{origin.step}: {label}".rstrip(": ") if origin.step else label,
        step=origin.step,
        swept=values_of(swept),
    )


def draft_job(composer: Composer, overrides: Sequence[Override], origin: Origin, number: int = 0) -> DraftJob:
    """Its config is unresolved, and still has Hydra's node."""
    draft, typed = blank_draft(overrides, origin), values_of(overrides)
    load = loaded(composer, overrides)
    before = load.overrides if load else []
    config = draft.config = composer.compose([*before, *overrides], number)
    draft.doubts += fit_to_typed(config, typed, composer.registry)
    draft.source, draft.set_here = load.job if load else None, set(typed)
    if load and load.whole_world and config.get("units") is None and load.job_units == LAB:
        config["units"] = LAB.name

    numbers = Numbers(config, composer.registry)
    units, was_named = numbers.units(set(origin.swept_with_unit)), typed.get("units") is not None
    layers = (
        last_to_set(composer.layers([*before, *overrides])) if units == LAB or config.get("units") else {}
    )
    sources: dict[str, Units | None] = {
        key: LAB if layer.in_lab_units else MODEL for key, layer in layers.items()
    }
    by_user = {key for key, layer in layers.items() if not layer.is_ours}
    if load:
        loaded_in, doubts = load.sources(units, was_named, config, composer)
        sources |= loaded_in
        by_user -= values_of(before).keys()
        draft.doubts += doubts
    for override in overrides:
        sources |= dict.fromkeys(values_of([override]), origin.written.get(key_of(override)))

    if units == LAB:
        named_by_user = was_named and "units" not in origin.written
        draft.notes += [] if named_by_user else numbers.echo_typed(sources)
        draft.notes += numbers.echo_converted({k for k in (*by_user, *typed) if sources[k] == MODEL})
        draft.doubts += numbers.doubts({k: v for k, v in sources.items() if k not in values_of(before)})
    numbers.convert(units, sources)
    return draft
