"""Compile ahead of the first run."""

from metahub._cli._terminal import say, warn
from metahub._recipe.discovery import installed
from metahub._solve.kernels import kernel_modules, load_kernels
from metahub._types.errors import PluginError


def warm_up_command() -> int:
    """Compile each plugin's kernels. One that is broken does not stop the others."""
    classes, faults = [], []
    for plugins in installed().values():
        for plugin, *_ in plugins.values():
            try:
                classes.append(plugin.load())
            except PluginError as error:
                faults.append(error)
    for name in kernel_modules(classes):
        try:
            load_kernels(name)
            say(f"{name} is ready.")
        except PluginError as error:
            faults.append(error)
    for fault in faults:
        warn(f"Error: {fault}")
    return 1 if faults else 0
