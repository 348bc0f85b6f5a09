"""eosframe check"""

import collections

import typer

from eosframe.cli import arguments as a
from eosframe.cli.output import Column, Table, describe, emit
from eosframe.registry.lookup import model_class
from eosframe.testing.kit import examine


def check(
    name: a.ModelName,
    substances: a.Substances = None,
    settings: a.Settings = None,
    reduced: a.Reduced = False,
    output: a.OutputFormat = a.Format.table,
) -> None:
    """Test a model against the conformance laws.

    Without substances or parameters, a typical model is made.

    \b
    Example:
      eosframe check van-der-waals argon
    """
    is_specified = substances or settings or reduced or a.is_saved_model(name)
    report = examine(a.make_model(name, substances, settings, reduced) if is_specified else model_class(name))
    if output == a.Format.table:
        counts = collections.Counter(result.status for result in report.results)
        print(
            describe(name, report.model),
            "",
            *(f"  {result}".replace("\n", "\n  ") for result in report.results),
            "",
            sep="\n",
        )
        print("Laws:", ", ".join(f"{count} {status}" for status, count in counts.items()))
    else:
        fields = ("law", "status", "detail", "likely_cause")
        columns = [Column(field, "", [getattr(result, field) for result in report.results]) for field in fields]
        emit(output, describe(name, report.model), Table("Laws", columns))
    if report.failed:
        raise typer.Exit(1)
