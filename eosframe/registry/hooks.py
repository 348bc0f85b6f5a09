"""The hooks that a plugin may implement."""

from collections.abc import Mapping

import pluggy

GROUP = "eosframe"

#: Marks a plugin's function as the implementation of the hook with the same name.
hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


@_hookspec
def eosframe_models() -> Mapping[str, type]:
    """Return the plugin's model classes by name."""
    return {}
