"""Write docs/api.md from the docstrings of the public names: python docs/generate/api.py"""

import functools
import inspect
import re
import textwrap
from pathlib import Path

import public

import eosframe as ef

PAGE = Path(__file__).parents[1] / "api.md"
INTRODUCTION = """# API reference

Every public name, generated from its docstring. All else is private, and may change. Dimensional arguments and results
follow their model's [units](units.md). `eosframe models NAME` shows a model's parameters with their defaults."""


def prose(docstring):
    """With a Google-style `Args:` or `Attributes:` section as a list."""
    text, *sections = re.split(r"\n(?:Args|Attributes):\n", inspect.cleandoc(docstring or ""))
    items = (re.sub(r"(?m)^(\*{0,2}\w+):", r"- `\1`:", textwrap.dedent(section)) for section in sections)
    return "\n\n".join([text.strip(), *items])


def item(name, docstring):
    return f"- `{name}`: " + textwrap.indent(prose(docstring), "    ").lstrip()


def attribute_comments(kind):
    """What `#:` comments say of the attributes below them."""
    source = "".join(inspect.getsource(owner) for owner in public.owners(kind))
    pairs = re.findall(r"((?:^ +#: .*\n)+) +(\w+)", source, re.MULTILINE)
    return {name: " ".join(comment.replace("#:", "").split()) for comment, name in pairs}


def describe_class(name, kind):
    base, text, comments = public.public_base(kind), prose(kind.__doc__), attribute_comments(kind)
    yield f"### `{name}`"
    if constructor := public.constructor(kind):
        yield f"`{name}{constructor}`"
    yield f"Extends `{base.__name__}`. {text}" if base else text
    items, undescribed = [], {"Parameters": [], "Options": [], "Attributes": []}
    for key, member in public.members(kind).items():
        function = public.function_of(member)
        if isinstance(member, ef.Parameter | ef.Option):
            undescribed[f"{type(member).__name__}s"].append(key)
        elif function and function.__doc__:
            items.append(item(key + public.signature(function), function.__doc__))
        elif isinstance(member, property | functools.cached_property) and member.__doc__:
            items.append(item(key, member.__doc__))
        elif not (hasattr(base, key) or f"- `{key}`:" in text):
            if key in comments:
                items.append(item(key, comments[key]))
            elif f"{key}=" not in constructor:
                undescribed["Attributes"].append(key)
    yield " ".join(f"{title}: `{'`, `'.join(keys)}`." for title, keys in undescribed.items() if keys)
    yield "\n".join(items)


def paragraphs():
    yield INTRODUCTION
    for module in public.modules():
        objects = public.objects(module)
        yield f"## `{module.__name__}`"
        yield module.__doc__.splitlines()[0]
        if others := [name for name, value in objects if not (public.is_class(value) or public.function_of(value))]:
            yield f"The manual describes `{'`, `'.join(others)}`."
        for name, value in objects:
            if public.function_of(value):
                yield from (f"### `{name}`", f"`{name}{public.signature(value)}`", prose(value.__doc__))
        for name, value in objects:
            if public.is_class(value):
                yield from describe_class(name, value)


def page():
    return "\n\n".join(filter(None, paragraphs())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
