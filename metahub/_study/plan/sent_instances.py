"""Components that were given as Python objects, on their way to a worker."""

import copy
import functools
import marshal
import pickle
import sys
import types
import uuid
from typing import Any

import attrs
import cloudpickle

from metahub._recipe.components import Component
from metahub._recipe.recipe import Recipe
from metahub._solve.random_streams import GeneratorPickler, unpickled
from metahub._study.plan.contents import CACHED_FUNCTION, UnknowableError, content_digest
from metahub._study.plan.sources import is_users
from metahub._types.errors import InputError


@attrs.frozen(eq=False)
class Snapshot:
    """An instance as it was when the study began. `doubt` says why no stored run may be reused."""

    pickled: bytes
    digest: str
    doubt: str | None = None

    def restored(self, seed: int | None = None) -> Any:
        """A copy. With a run's `seed`, its random generators get streams of that run's own."""
        try:
            return unpickled(self.pickled, seed)
        except Exception as error:
            raise InputError(
                f"A worker cannot rebuild a function or an instance of the study: {error!r}. "
                "Install what it imports on each worker."
            ) from None


@attrs.frozen(eq=False)
class Given(Component):
    """A component whose instance is the caller's own."""

    snapshot: Snapshot = attrs.field(kw_only=True)

    def copied(self) -> Any:
        # Unpickling in this process would rebind the methods of the caller's classes.
        try:
            return copy.deepcopy(self.instance)
        except (TypeError, pickle.PicklingError):
            return self.snapshot.restored()


def with_snapshots(recipe: Recipe, taken: dict[int, Snapshot]) -> Recipe:
    """The recipe with a snapshot of each given instance. `taken` has those so far, by id."""

    def marked(one: Component) -> Component:
        if one.section.instance is None:
            return one
        if id(one.instance) not in taken:
            taken[id(one.instance)] = _snapshot(one)
        return Given(**attrs.asdict(one, recurse=False), snapshot=taken[id(one.instance)])

    stages = {stage: marked(one) for stage, one in recipe.stages.items()}
    return attrs.evolve(recipe, stages=stages, observers=tuple(map(marked, recipe.observers)))


def _snapshot(one: Component) -> Snapshot:
    place = f"{one.section.origin.label}: [{one.stage}]"
    try:
        pickled = _with_users_modules(one.instance)
    except Exception as whole_error:
        # A module may hold what cannot travel, such as a lock. Then each worker imports it.
        try:
            pickled = GeneratorPickler.dumps(one.instance)
        except Exception as error:
            raise InputError(
                f"{place} cannot be sent to the worker processes: {error}. Make that object "
                "inside the function or hook that uses it."
            ) from None
        doubt = f"each worker imports its module anew ({whole_error})"
    else:
        try:
            return Snapshot(pickled, content_digest(one.instance))
        except UnknowableError as error:
            doubt = str(error)
    warning = f"{place} may change unseen, as {doubt}. So its stored runs are never reused."
    return Snapshot(pickled, uuid.uuid4().hex, warning)


def _with_users_modules(instance: Any) -> bytes:
    """Pickle the user's code as it is in memory, which a worker's import might not give."""
    before = cloudpickle.list_registry_pickle_by_value()
    try:
        return _Pickler.dumps(instance)
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - before:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


class _Pickler(GeneratorPickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            # cloudpickle drops the file's name, which an error needs to point to the user's line.
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is CACHED_FUNCTION and is_users(value.__module__):
            # Pickle would send only its name, which no worker could look up.
            return _cache_again, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, types.ModuleType | types.FunctionType | type):
            name = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
            if name in sys.modules and is_users(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
        return super().reducer_override(value)


def _cache_again(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
