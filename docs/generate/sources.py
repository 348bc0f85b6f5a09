"""Which citations, ranges and tables were checked, and against what. Update it when you open a source."""

INTRODUCTION = (
    "Only five papers were read: those in [the first section](#the-papers). Every other citation is second-hand. "
    'Here, "checked" means that its authors, year, and title or DOI agree with the source that is named. It does not '
    'mean that the formulas were compared with the paper. A "public list" is the reference list of another program or'
    " article in a public repository. **Look up an unchecked item before you cite it.**"
)

#: For each group of models: what was checked and against what, and what was not.
SOURCES = {
    "[`reference`](models/reference.md)": (
        "Bell and co-workers (2014), against CoolProp's bibliography. Each fluid's citation, range and coefficients "
        "are imported from CoolProp. The tests' Tables 7 and 8 of IAPWS-95, against copies in other programs' tests.",
        "The fluids' own papers, and the IAPWS release itself.",
    ),
    "[`gerg-2008`](models/reference.md#gerg-2008)": (
        "Kunz and Wagner (2012), against CoolProp's bibliography. The normal and extended ranges, against another "
        "program's manual. The coefficients are teqp's, and those of five components also give pyaga8's results.",
        "What the model's page says of where the equation is most accurate.",
    ),
    "[The cubic equations](models/cubic.md)": (
        "Redlich and Kwong (1949), Soave (1972), Peng and Robinson (1976), and Le Guennec, Privat and Jaubert (2016),"
        " against `thermo`. The DOI of that table's update, against `chemicals`. Van der Waals (1873), and Huron and"
        " Vidal (1979), against public lists. Twu and co-workers (1991), against `thermo`.",
        "The table for Twu's alpha, which is as in Clapeyron.jl. thermopack has nearly the same c for methane and "
        "CO2, but its c differs by 4 % for propane and 0.6 % for water. The kij, which are ChemSep's. What the page "
        "says of Huron and Vidal's paper.",
    ),
    "[`pc-saft`](models/pc-saft.md)": (
        "Gross and Sadowski (2001, 2002), against CoolProp's bibliography. The DOI of Gross and Vrabec (2006), "
        "against thermopack. Esper and co-workers (2023), against FeOs's list of its parameter files.",
        "The parameters, which are as in FeOs.",
    ),
    "[`saft-vr-mie`](models/saft-vr-mie.md)": (
        "Lafitte and co-workers (2013), against public lists.",
        "The parameters, which are as in FeOs.",
    ),
    "[`cpa`](models/cpa.md)": (
        "Kontogeorgis and co-workers (2006), against public lists. Water's parameters agree with thermopack's to four"
        " digits. So do methanol's, **except that our b is 0.25 % smaller.**",
        "The parameters of the other seven fluids, which are as in Clapeyron.jl. thermopack has another set for "
        "ethanol.",
    ),
    "[`pair-fluid`](models/pair-fluid.md), [`perturbation` and `fmsa`](models/perturbation.md)": (
        "Tang (2002) was read. Weeks, Chandler and Andersen (1971), against that paper. Mansoori and co-workers "
        "(1971), against public lists. The authors and years of Verlet and Weis (1972), Tang, Tong and Lu (1997), and"
        " Tang and Lu (2000), against Tang's paper.",
        "The titles of those last three. Andersen and Chandler (1972): only the second part of that series was found,"
        " with the authors in the other order. The references in the table of the ring equation, except Thol's.",
    ),
    "[The bundled potentials](models/potentials.md)": (
        "Mie (1903), Jones (1924), Morse (1929) and Buckingham (1938), against public lists. The book of "
        "Hirschfelder, Curtiss and Bird (1954), against the papers of Akin-Ojo and of Vakili-Nezhaad.",
        "**The σ and ε of the twelve Lennard-Jones gases, which are quoted from memory.** Seven of them give good "
        "[second virial coefficients](#second-virial-coefficients).",
    ),
    "[The ab initio potentials](models/ab-initio.md)": (
        "Akin-Ojo, Harvey and Szalewicz (2006) was read. The authors and years of Akin-Ojo and Szalewicz (2005) and "
        "of Harvey and Lemmon (2004), against that paper. Setzmann and Wagner (1991), against CoolProp's "
        "bibliography. Hellmann (2013) for N2, against NIST's potter. Przybytek and co-workers (2017), against "
        "Etomica. The nuclear masses of helium, against CODATA's in SciPy. Kamath's hydrate line, against another "
        "program.",
        "The papers on CH4, CO2, neon, argon, krypton and xenon. The hydrate line over ice. All coefficients of the "
        "potentials are from other programs, which the data files name.",
    ),
    "[`lj-thol` and `lj-kolafa-nezbeda`](models/lj-reference.md)": (
        "Both citations, against teqp's source. Thol's range, critical temperature and critical pressure, against "
        "pychemqt.",
        "The range of Kolafa and Nezbeda's equation, which is quoted from memory.",
    ),
    "[`ljd`](models/ljd.md), [`modified-ljd` and `revised-ljd`](models/modified-ljd.md)": (
        "The papers of Aghamiri, Modarress and Mansoori and of Vakili-Nezhaad were read. Lennard-Jones and Devonshire"
        " (1937) and Verlet (1967), against the first of them.",
        "Wentorf and co-workers (1950).",
    ),
    "[`extended-sw`](models/extended-square-well.md)": (
        "The paper of Parsafar and Ahadzadeh was read. Farrokhpour and Parsafar (2003), against that paper.",
        "The year and journal of Parsafar and Ahadzadeh's paper, which the citation leaves out.",
    ),
}


def section():
    yield "## Sources"
    yield INTRODUCTION
    for models, (checked, unchecked) in SOURCES.items():
        yield f"**{models}**"
        yield f"- Checked: {checked}\n- Unchecked: {unchecked}"
