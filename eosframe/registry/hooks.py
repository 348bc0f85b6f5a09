"""The hooks that a plugin may implement."""

from collections.abc import Callable, Mapping

import pluggy

GROUP = "eosframe"

#: Marks a plugin's function as the implementation of the hook with the same name.
hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


@_hookspec
def eosframe_models() -> Mapping[str, type]:
    """Return the plugin's model classes by name."""
    return {}


@_hookspec
def eosframe_commands() -> Mapping[str, Callable[..., None]]:
    """Return functions by the name of their command. Typer makes their parameters into arguments and flags."""
    return {}
