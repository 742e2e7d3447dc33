"""Keep the keys of plugins that `iqpso` had in release 1.1 working over today's `iqpso`."""

from metahub._recipe import discovery
from metahub._recipe.layers import Section, shipped_folder
from metahub._recipe.parameters import declared

_FORMER = {
    "position": "adaptive-qpso",
    "mutation": "clonal",
    "selection": "crowding",
    "vaccination": "shared-genes",
}
_PRESENT = ("quantum-jump", "adaptive-clonal", "annealed")


def with_former_plugin(stage: str, section: Section) -> Section:
    """Name the former plugin, where the user named none and set keys that only that one has."""
    keys, name = section.values.keys() - {"use"}, section.values.get("use")
    if stage not in _FORMER or not keys:
        return section
    if name is None:
        # Only this stage has left `iqpso`, so that its table can come with no plugin.
        unserved = stage == "vaccination"
    else:
        shipped = section.origin_of("use").folder == shipped_folder()
        unserved = shipped and name in _PRESENT and not keys <= _keys_of(stage, name)
    if not (unserved and keys <= _keys_of(stage, _FORMER[stage])):
        return section
    return section.merged(Section(section.origin, {"use": _FORMER[stage]}))


def _keys_of(stage: str, name: str) -> set[str]:
    return set(declared(discovery.find(stage, name).load()))
