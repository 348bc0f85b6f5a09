"""eosframe models"""

import inspect
from typing import Annotated

import typer

from eosframe.cli.arguments import Format, OutputFormat
from eosframe.cli.output import Column, Table, emit
from eosframe.model.base import Model, schema_of
from eosframe.registry import lookup


def models(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Describe this model.")] = None,
    output: OutputFormat = Format.table,
) -> None:
    """List the installed models and any that failed to load, or describe one.

    \b
    Example:
      eosframe models peng-robinson
    """
    if name is not None:
        emit(output, name, *_declarations(lookup.model_class(name)))
        return
    infos = lookup.models().values()
    columns = [
        Column(field, "", [getattr(info, field) for info in infos]) for field in ("name", "kind", "package", "summary")
    ]
    emit(output, "Installed models", Table("Models", columns))


def description(model: type[Model]) -> Table:
    paragraphs = inspect.cleandoc(model.__doc__ or "").split("\n\n")
    return Table("Description", notes=[" ".join(paragraph.split()) for paragraph in paragraphs if paragraph])


def citations(model: type[Model]) -> Table:
    listed = [model.citations] if isinstance(model.citations, str) else list(map(str, model.citations))
    return Table("Citations", notes=listed or ["The model gives none."])


def _declarations(model: type[Model]) -> list[Table]:
    schema = schema_of(model)
    parameters, options = schema.parameters.values(), schema.options.values()
    tables = [
        description(model),
        Table(
            "Parameters",
            [
                Column("name", "", list(schema.parameters)),
                Column("unit", "", [parameter.unit for parameter in parameters]),
                Column("per", "", [getattr(model, name).per or "" for name in schema.parameters]),
                Column("default", "", [parameter.default for parameter in parameters]),
                Column("description", "", [parameter.description for parameter in parameters]),
            ],
        ),
        Table(
            "Options",
            [
                Column("name", "", list(schema.options)),
                Column("choices", "", [", ".join(map(str, option.choices or ["any"])) for option in options]),
                Column("default", "", [None if option.default is ... else str(option.default) for option in options]),
                Column("description", "", [option.description for option in options]),
            ],
        ),
        Table(
            "Parameter sets", notes=[f"{name}: {s.source}".rstrip(": ") for name, s in schema.parameter_sets.items()]
        ),
        Table("Substances", notes=[", ".join(schema.substances)] if schema.substances else []),
        citations(model),
    ]
    if schema.looks_up:
        tables[-2].notes.append("Any that the `chemicals` package has data for, by name, formula or CAS number.")
    return [table for table in tables if table.rows or table.notes]
