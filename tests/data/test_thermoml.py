"""What ThermoML's sets say, and whom they are about."""

import pytest

import eosframe as ef
from support import close

PROPANE = ef.eos("peng-robinson", "propane", units="si")
COMPOUNDS = {1: ("propane", "C3H8"), 2: ("methane", "CH4"), 3: ("oil of sample 7", "")}


def compound(number):
    return f"<RegNum><nOrgNum>{number}</nOrgNum></RegNum>"


def constraint(label, value, more="", of=""):
    kind = f"<ConstraintID><ConstraintType><e>{label}</e></ConstraintType>{of}</ConstraintID>"
    return f"<Constraint>{kind}<nConstraintValue>{value}</nConstraintValue>{more}</Constraint>"


def data_set(label, value, *conditions, components=(1,), phases=("Gas",), variable_value=""):
    return f"""<PureOrMixtureData>{"".join(f"<Component>{compound(k)}</Component>" for k in components)}
    <Property><nPropNumber>1</nPropNumber><ePropName>{label}</ePropName>
    <ePresentation>Direct value, X</ePresentation></Property>
    {"".join(f"<PhaseID><ePhase>{phase}</ePhase></PhaseID>" for phase in phases)}{"".join(conditions)}
    <NumValues>{variable_value}<PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value}</nPropValue>
    </PropertyValue></NumValues></PureOrMixtureData>"""


AT_300_K, AT_1_BAR = constraint("Temperature, K", 300), constraint("Pressure, kPa", 100)


def density(*more, components=(1,)):
    return data_set("Mass density, kg/m3", 1.8, AT_300_K, AT_1_BAR, *more, components=components)


@pytest.fixture
def read(tmp_path):
    def read(*sets, **options):
        compounds = "".join(
            f"<Compound>{compound(k)}<sCommonName>{name}</sCommonName><sFormulaMolec>{formula}</sFormulaMolec></Compound>"
            for k, (name, formula) in COMPOUNDS.items()
        )
        (tmp_path / "data.xml").write_text(f"<DataReport>{compounds}{''.join(sets)}</DataReport>")
        return ef.read_data(tmp_path / "data.xml", **options)

    return read


def test_a_set_for_an_unknown_name_is_not_the_models(read):
    result = ef.compare(PROPANE, read(density(), density(components=[3])))
    assert result.points["file"].tolist() == ["data.xml, set 1"]
    assert "'oil of sample 7'" in result.notes[0]
    with pytest.raises(ef.InputError, match="the data are for methane, oil of sample 7"):
        ef.compare(PROPANE, read(density(components=[2]), density(components=[3])))


def test_an_unknown_name_alone_is_taken_with_a_note(read):
    data = read(density(components=[2]), density(components=[3]), where={"substance": "Oil of sample 7"})
    result = ef.compare(PROPANE, data)
    assert result.points["file"].tolist() == ["data.xml, set 2"]
    assert "taken to be the model's" in result.notes[0]


def test_a_mixture_with_a_known_stranger_is_not_the_models(read):
    with pytest.raises(ef.InputError, match="the data are for methane"):
        ef.compare(PROPANE, read(density(components=[2, 3])))


def test_uncertainties_of_variables_and_constraints(read):
    variable = """<Variable><nVarNumber>1</nVarNumber><VariableType><e>Temperature, K</e></VariableType>
    <VarUncertainty><nCoverageFactor>3</nCoverageFactor></VarUncertainty></Variable>"""
    value = """<VariableValue><nVarNumber>1</nVarNumber><nVarValue>300</nVarValue>
    <VarUncertainty><nExpandUncertValue>0.06</nExpandUncertValue></VarUncertainty></VariableValue>"""
    stated = "<ConstraintUncertainty><nStdUncertValue>0.5</nStdUncertValue></ConstraintUncertainty>"
    pressure = constraint("Pressure, kPa", 100, stated)
    data = read(data_set("Mass density, kg/m3", 1.8, variable, pressure, variable_value=value))
    assert data.uncertainty("T").m_as("K") == close([0.02])
    assert data.uncertainty("p").m_as("Pa") == close([500])


def test_a_normal_boiling_temperature_is_at_one_atmosphere(read):
    data = read(data_set("Normal boiling temperature, K", 231.04, phases=["Liquid", "Gas"]))
    assert [data["T"].m_as("K"), data["vapor_pressure"].m_as("Pa")] == [231.04, 101325]


def test_a_mixtures_boiling_temperature_is_a_bubble_point_unless_the_vapour_is_given(read):
    def boiling(phase):
        x = constraint("Mole fraction", 0.1, f"<eConstraintPhase>{phase}</eConstraintPhase>", of=compound(2))
        label = "Boiling temperature at pressure P, K"
        return data_set(label, 150, AT_1_BAR, x, components=[1, 2], phases=["Liquid", "Gas"])

    data = read(boiling("Liquid"), boiling("Gas"))
    assert [data["T"].m_as("K"), data["vapor_pressure"].m_as("Pa"), data["x_methane"]] == [150, 1e5, 0.1]
    assert "composition of the vapour" in data.notes[0]


def of_two_phases(label, value, *conditions, measured_in=""):
    text = data_set(label, value, *conditions, components=[1, 2], phases=["Liquid", "Gas"])
    return text.replace("</ePropName>", f"</ePropName>{compound(2)}<ePropPhase>{measured_in}</ePropPhase>")


LIQUID = constraint("Mole fraction", 0.1, "<eConstraintPhase>Liquid</eConstraintPhase>", of=compound(2))


def fraction(value, phase, *conditions):
    return of_two_phases("Mole fraction", value, *conditions, measured_in=phase)


@pytest.mark.parametrize(
    "sets",
    [
        [
            of_two_phases("Vapor or sublimation pressure, kPa", 100, AT_300_K, LIQUID),
            fraction(0.8, "Gas", AT_300_K, LIQUID),
        ],
        [
            fraction(0.8, "Gas", AT_1_BAR, LIQUID),
            of_two_phases("Boiling temperature at pressure P, K", 300, AT_1_BAR, LIQUID),
        ],
        [fraction(0.1, "Liquid", AT_300_K, AT_1_BAR), fraction(0.8, "Gas", AT_300_K, AT_1_BAR)],
    ],
    ids=["isothermal", "isobaric", "both measured"],
)
def test_the_sets_of_a_tie_line_come_together(read, sets):
    model = ef.eos("peng-robinson", ["methane", "propane"], units="si")
    bubble = ef.bubble_point(model, [0.1, 0.9], T=300)
    points = ef.compare(model, read(*sets)).points.set_index("property")
    assert dict(points["measured"]) == {"vapor_pressure": 1e5, "y_1": 0.8}
    assert dict(points["computed"]) == close({"vapor_pressure": bubble.p, "y_1": bubble.vapor.x[0]})


def test_a_vapour_without_its_liquid_is_noted(read):
    assert "no set has its liquid" in read(density(), fraction(0.8, "Gas", AT_1_BAR, LIQUID)).notes[0]


def test_the_stated_pressure_of_an_enthalpy_of_vaporization_is_no_vapour_pressure(read):
    label = "Molar enthalpy of vaporization or sublimation, kJ/mol"
    data = read(data_set(label, 14.7, AT_300_K, AT_1_BAR, phases=["Liquid", "Gas"]))
    assert ef.compare(PROPANE, data).summary["property"].tolist() == ["enthalpy_of_vaporization"]


def test_a_speed_of_sound_at_a_frequency(read):
    data = read(data_set("Speed of sound, m/s", 250, AT_300_K, AT_1_BAR, constraint("Frequency, MHz", 2)))
    assert data["speed_of_sound"].m_as("m/s") == close([250])
    assert "frequency" in data.notes[0]


def test_mass_fractions(read):
    quarter = constraint("Mass fraction", 0.25, of=compound(2))
    data = read(density(quarter, components=[1, 2]), density(quarter, components=[2, 3]))
    methane, propane = 0.25 / 16.04246, 0.75 / 44.09562  # with C = 12.0107 and H = 1.00794
    assert data["x_methane"] == close([methane / (methane + propane)])
    assert "no formula of oil of sample 7" in data.notes[0]


def test_an_unknown_name_is_not_the_models_if_the_file_lists_that_apart(read):
    data = read(data_set("Viscosity, Pa*s", 8e-6, AT_300_K, AT_1_BAR), density(components=[3]))
    with pytest.raises(ef.InputError, match="lists the model's propane as another compound"):
        ef.compare(PROPANE, data)
    assert "taken to be the model's" in " ".join(ef.compare(ef.eos("peng-robinson", "butane"), data).notes)
