"""Take the published coefficients from the installed CoolProp: python scripts/import_coolprop.py

It writes the plugin's table of reference equations, and the core's table of those fluids' names and heat capacities.
"""

import json
import re
from pathlib import Path

import CoolProp
import CoolProp.CoolProp as coolprop
from chemicals.identifiers import CAS_to_int, get_pubchem_db

import eosframe as ef
from eosframe.model import heat_capacities, reference_fluids, substances
from eosframe_reference import _coolprop, _fluid

CREDIT = (
    f"The published coefficients, as collected in CoolProp {CoolProp.__version__} (MIT licence, copyright Ian H. Bell "
    "and other CoolProp developers). They were not read in the papers. Written by scripts/import_coolprop.py."
)
BIBLIOGRAPHY = (Path(CoolProp.__file__).parent / "CoolPropBibTeXLibrary.bib").read_text(encoding="utf-8")


def citation(key):
    """The first author, the year, the journal and the DOI, as far as CoolProp's bibliography has them."""
    if not (entry := re.search(rf"@\w+\{{{re.escape(key)},(.*?)(?=\n@|\Z)", BIBLIOGRAPHY, re.DOTALL)):
        return key
    pairs = re.findall(r"^\s*(\w+)\s*=\s*(.*?),?\s*$", entry[1], re.MULTILINE)
    fields = {name.lower(): re.sub(r'\\\W|\\[a-z] ?(?=\{)|[{}"\\]', "", value) for name, value in pairs}
    authors = [
        author.split(",")[0].strip() if "," in author else re.split(r"[ .~]", author.strip())[-1]
        for author in fields["author"].split(" and ")
    ]
    names = " and ".join(authors) if len(authors) < 3 else f"{authors[0]} and co-workers"
    where = " ".join(filter(None, [fields.get("journal") or fields.get("school"), fields.get("volume")]))
    doi = fields.get("doi") and "doi:" + fields["doi"].rpartition("doi.org/")[2]
    return ", ".join(filter(None, [f"{names} ({fields.get('year', 'undated')})", where or fields["title"], doi]))


def converted(name):
    fluid = _coolprop.read(coolprop.get_fluid_param_string(name, "JSON"), name)
    spin_isomer = re.fullmatch(r"[\d-]+[op]", fluid.cas) and get_pubchem_db().search_name(name.lower())
    return fluid._replace(
        cas=spin_isomer.CASs if spin_isomer else fluid.cas,
        aliases=tuple(dict.fromkeys(alias.lower() for alias in fluid.aliases if alias.lower() != name.lower())),
        citation="; ".join(citation(key.strip()) for key in fluid.citation.split(",")),
    )


def for_the_core(fluid):
    """What the package chemicals lacks."""
    database = get_pubchem_db()
    record = fluid.cas.replace("-", "").isdigit() and database.search_CAS(CAS_to_int(fluid.cas))
    spellings = [fluid.name, *coolprop.get_aliases(fluid.name)]
    formulas = {name.lower() for name in spellings if substances.is_formula(name)}  # they may have isomers
    usual = {record.common_name.lower(), record.iupac_name.lower()} if record else set()
    entry = {"cas": fluid.cas, "names": sorted({name.lower() for name in spellings} - formulas - usual)}
    if not record:
        entry |= {"name": fluid.name.replace("Air", "air"), "molar_mass": fluid.molar_mass}
    if heat_capacities.from_chemicals(ef.Substance(fluid.name, fluid.cas, (record and record.formula) or None)) is None:
        ideal = {"gas_constant": fluid.gas_constant, "T_range": fluid.T_range, "source": fluid.citation}
        entry["ideal"] = ideal | fluid.ideal._asdict()
    return entry


def write(path, lines):
    path.write_text(f'{{"credit":{json.dumps(CREDIT)},"fluids":[\n' + ",\n".join(lines) + "\n]}\n", encoding="utf-8")


if __name__ == "__main__":
    names = sorted(coolprop.get_global_param_string("FluidsList").split(","), key=str.lower)
    fluids = [converted(name) for name in names]
    write(_fluid.BUNDLED, [fluid.to_json() for fluid in fluids])
    write(reference_fluids.FILE, [json.dumps(for_the_core(fluid), separators=(",", ":")) for fluid in fluids])
