"""`metahub plugins`."""

import json
from typing import Any

from metahub._cli._terminal import aligned, say
from metahub._recipe.catalogue import all_plugins, describe
from metahub._types.errors import InputError, suggestion


def plugins_command(name: str | None, as_json: bool) -> None:
    plugins = all_plugins()
    chosen = [plugin for plugin in plugins if name in (None, plugin.name, plugin.stage)]
    if name is not None and not chosen:
        known = {word for plugin in plugins for word in (plugin.name, plugin.stage)}
        raise InputError(f"No plugin or stage is named '{name}'. {suggestion(name, known)}")
    entries = [describe(plugin) for plugin in chosen]
    if as_json:
        print(json.dumps(entries, indent=2))
    elif name is None:
        rows = [[one["stage"], one["name"], _package(one), _summary(one)] for one in entries]
        say(*aligned([["Stage", "Name", "Package", "What it does"], *rows]), "")
        say("For the parameters of one: metahub plugins NAME")
    else:
        for entry in entries:
            _print_entry(entry)


def _package(entry: dict[str, Any]) -> str:
    return f"{entry['package']} {entry['version']}"


def _summary(entry: dict[str, Any]) -> str:
    return f"ERROR: {entry['error']}" if entry["error"] else str(entry["summary"])


def _print_entry(entry: dict[str, Any]) -> None:
    say(f'[{entry["stage"]}] use = "{entry["name"]}"  ({_package(entry)})')
    say(entry["doc"] or _summary(entry), "")
    for key in entry["parameters"]:
        default = "optional" if key["default"] is None else f"default {json.dumps(key['default'])}"
        facts = [key["type"], key["range"], "required" if key["required"] else default]
        say(f"  {key['name']}: {'; '.join(filter(None, facts))}", f"      {key['doc']}")
    say("")
