"""A table is read rightly, or refused with the argument that settles it."""

import json
import math
import os
import re
import zipfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ngs_curlest import CurlEstError, CurlEstWarning
from ngs_curlest.constants import MU0
from ngs_curlest.model.curves.law import BHCurve

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

H = np.array([0, 50, 100, 200, 500, 2000, 10000, 60000.0])
B = np.array([0, 0.1, 0.55, 1.05, 1.35, 1.55, 1.8, 2.1])
J = B - MU0 * H
MU_R = np.append(1500, B[1:] / H[1:] / MU0)
OE = H * 4 * math.pi / 1e3


def rows(form, *columns):
    """Each plain {} takes 12 digits."""
    form = form.replace("{}", "{:.12g}")
    return "".join(form.format(*row) + "\n" for row in zip(*(columns or (H, B)), strict=True))


def listed(values, separator):
    return separator.join(f"{value:g}" for value in values)


def german(text):
    return text.translate(str.maketrans(".,", ",."))


PLAIN = rows("{};{}")
FEMM = '<BeginBlock>\n<BlockName> = "{}"\n<H_c> = {}\n<BHPoints> = 8\n{}<EndBlock>\n'
CLEAR = {
    "commas": "H,B\n" + rows("{}, {}"),
    "a title of two words": "Magnetization curve\n" + PLAIN,
    "a function": "H,B(H)\n" + rows("{},{}"),
    "Chinese": "磁场强度H（kA/m）,磁极化强度J（T）\n" + rows("{},{}", H / 1e3, J),
    "pairs on one line": "[" + ", ".join(rows("[{},{}]").split()) + "]",
    "B first": rows("  {}   {}", B, H),
    "no origin": rows("{}\t{}", H[1:], B[1:]),
    "decimal commas": german(rows("{} {}")),
    "quoted decimal commas": german(rows('"{}"."{}"')),
    "thousands by commas": rows('"{:,.0f}",{}'),
    "thousands by points": german(rows("{:,.0f};{}")),
    "thousands by spaces": rows("{:,.0f}\t{}").replace(",", "\u202f"),
    "Fortran": rows("{:.6E} {:.6E}").replace("E", "D"),
    "markdown": "| H (kA/m) | B (mT) |\n|---|---|\n" + rows("| {} | {} |", H / 1e3, B * 1e3),
    "Gaussian": "B (kG)   H (Oe)\n" + rows("{} {}", B * 10, OE),
    "long names": "% Magnetic field strength H [kA/m] Magnetic flux density B [T]\n"
    + rows("{} {}", H / 1e3, B),
    "underscores": "B_mT,H_A_per_cm\n" + rows("{},{}", B * 1e3, H / 100),
    "Ansys": '"H (kA_per_meter)" \t"B (tesla)"\n' + rows("{} \t{}", H / 1e3, B),
    "slashes": "H / kA m⁻¹;B / T\n" + rows("{};{}", H / 1e3, B),
    "Russian": "Н, кА/м;В, Тл\n" + rows("{};{}", H / 1e3, B),
    "a row of units": "Steel 1010 at 20 C\nH;B\nOe;G\n" + rows("{};{}", OE, B * 1e4),
    "units in the title": "# H in Oe, B in T, from 2 samples\n\n" + rows("{} {}", OE, B),
    "units in the rows": rows("{} kA/m {} T", H / 1e3, B),
    "numbered": rows("{} {} {}", range(1, 9), H, B),
    "more columns": "No;mu_r;J (T);B (T);P (W/kg);H (A/m)\n"
    + rows("{};{};{};{};{};{}", range(8), MU_R, J, B, B**2, H),
    "two systems": "H (A/m),B (T),H (Oe),B (G)\n" + rows("{},{},{},{}", H, B, OE, B * 1e4),
    "polarisation": "Feldstärke [A/m];Polarisation [T]\n" + rows("{};{}", H, J),
    "magnetisation": "M (kA/m);H (A/m)\n" + rows("{};{}", J / MU0 / 1e3, H),
    "Radia": "mu0*H [T], mu0*M [T]\n" + rows("{},{}", MU0 * H, J),
    "permeability": "H (A/m);μr\n" + rows("{};{}", H, MU_R),
    "losses first": "B (T);P (W/kg)\n" + rows("{};{}", B, B**2) + "\nH;B\n" + PLAIN,
    "pages": "H;B\n" + PLAIN.replace("500;", "\n\fH;B\n500;"),
    "comments": rows("{} {}").replace("1.05\n", "1.05 # knee at 1 T\n# 300 9\n\n"),
    "a footer": PLAIN + "Density;7650\nMeasured in 2020\n",
    "along rows": f"H (kA/m) {listed(H / 1e3, ' ')}\nB {listed(B, ' ')}\n",
    "along rows, bare": f"{listed(B, ',')}\n{listed(H, ',')}\n",
    "matrix": "bh = [\n" + rows("[{}, {}],") + "]\n",
    "APDL": "TB,BH,1,1,8\n" + rows("TBPT,,{},{}"),
    "FEMM": FEMM.format("Iron", 0, rows("{}\t{}", B, H)),
    "GetDP": f"Mat_h() = {{\n{listed(H, ', ')} }} ;\nMat_b() = {{\n{listed(B, ', ')}\n}};\n",
}
TWO_STEELS = FEMM.format("Soft", 0, rows("{} {}", B, H / 2)) + FEMM.format("Hard", 0, rows("{} {}"))
UNCLEAR = {
    "Opera": ("8 1\n" + rows("{} {}", B * 1e4, OE), {"columns": (2, 1), "units": ("Oe", "G")}),
    "both small": (rows("{} {}", H / 1e3, B * 10), {"columns": (1, 2), "units": ("kA/m", "kG")}),
    "mT unsaid": ("H;B\n" + rows("{};{}", H, B * 1e3), {"units": ("A/m", "mT")}),
    "a factor": ("H (10³ A/m);B (T)\n" + rows("{};{}", H / 1e3, B), {"units": ("kA/m", "T")}),
    "unknown unit": ("H (Oerst.);B\n" + rows("{};{}", OE, B), {"units": ("Oe", "T")}),
    "a stray unit": ("Fields in oersted\n" + rows("{};{}", OE, B), {"units": ("Oe", "T")}),
    "wrong headings": ("B;H\n" + PLAIN, {"columns": (1, 2)}),
    "three columns": (rows("{} {} {}", H, J, B), {"columns": (1, 3)}),
    "two frequencies": (
        "H;B 400 Hz;B 50 Hz\n" + rows("{};{};{}", H, B * 0.99, B),
        {"columns": ("H", "50 Hz")},
    ),
    "bare permeability": (rows("{} {}", H, MU_R), {"columns": (1, 2), "quantity": "mu_r"}),
    "J in the title": ("Polarisation curve\n" + rows("{};{}", H, J), {"quantity": "J"}),
    "two tables": (rows("{};{}", H / 2, B) + "\n" + PLAIN, {"table": 2}),
    "two materials": (TWO_STEELS, {"table": "hard"}),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **choices):
        path = tmp_path / "a steel.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return BHCurve.Load(path, **choices)

    return load


def assert_is_the_table(curve):
    np.testing.assert_allclose([curve.H, curve.B], [H, B], rtol=1e-10)


@pytest.mark.parametrize("name", CLEAR)
def test_clear_files(load, name):
    assert_is_the_table(load(CLEAR[name]))


@pytest.mark.parametrize("name", UNCLEAR)
def test_unclear_files_name_the_argument(load, name):
    text, choices = UNCLEAR[name]
    with pytest.raises(CurlEstError) as caught:
        load(text)
    assert all(f"{keyword}=" in str(caught.value) for keyword in choices)
    assert_is_the_table(load(text, **choices))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r", "\r\n"])
def test_encodings(load, encoding, newline):
    text = "20 °C\nH (A/m)\tµr\n" + rows("{}\t{}", H, MU_R)
    assert_is_the_table(load(text.replace("\n", newline).encode(encoding)))


def test_a_mark_that_could_be_either(load):
    text = "H (A/m);B (T)\n500;1,200\n2,000;1,500\n"
    with pytest.raises(CurlEstError, match=r"'1,200' at line 2 .* decimal="):
        load(text)
    assert load(text.replace("2,000", "2.000"), decimal=",").H[-1] == 2000


@pytest.mark.parametrize("separator", [";", ",", " ", "\t"])
@pytest.mark.parametrize("line", [1, 2, 4, 6, 7])
@pytest.mark.parametrize("damage", [r"\1O;\2", r"\1;\2x", r"\1;#REF!", r"\1;1.2.3", r"inf;\2"])
def test_a_damaged_row_never_shortens_the_table(load, separator, line, damage):
    lines = rows("{};{}", H[1:], B[1:]).splitlines()
    lines[line - 1] = re.sub("(.*);(.*)", damage, lines[line - 1])
    with pytest.raises(CurlEstError, match=f"line {line}"):
        load("\n".join(lines).replace(";", separator))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no two rows"),
        (b"\xd0\xcf\x11\xe0\0\0\1\2\3\4", "Save it as CSV"),
        (b"PK\x03\x04 cut", "as an xlsx workbook"),
        ("0 0\n" * 1_300_000, "limit of 5 MB"),
        (rows("{:,.0f},{}"), "line 6 has another number of entries"),
        (rows("{:,.0f} {}").replace(",", " "), "line 6 has another number of entries"),
        (PLAIN.replace("1.35", "1,35"), "line 5 is not a number with the decimal mark"),
        (PLAIN.replace("1.35", "1.035"), "B falls .* line 4 .* line 5"),
        (PLAIN + rows("{};{}", H[::-1], B[::-1] + 0.01), "hysteresis loop"),
        (FEMM.format("Alnico", 50900, rows("{} {}", B, H)), "permanent magnet"),
        ("a_h = {0, 1, 2};\na_b = {0, 1};", "3 values of H, 2 of B"),
        ("H (MA/m);B (T)\n" + PLAIN, "no known unit"),
        ("Hrms (A/m);B (T)\n" + PLAIN, "no known unit"),
        ("H (A/m);mu (H/m)\n" + rows("{};{}", H, MU0 * MU_R), "which columns"),
    ],
    ids=range(14),
)
def test_refused_files(load, content, message):
    with pytest.raises(CurlEstError, match=f"a steel.txt.*{message}"):
        load(content)


@pytest.mark.parametrize(
    "choices",
    [
        *({"table": table} for table in (0, 2, "x", 1.0)),
        *({"columns": columns} for columns in ((0, 1), (1, 1), (1, 3), "HB")),
        *({"units": units} for units in ("T", ("A/m", "volt"), ("T", "A/m"))),
        {"quantity": "H"},
        {"decimal": ";"},
        {"interpolation": "cubic"},
    ],
    ids=str,
)
def test_bad_arguments(load, choices):
    with pytest.raises(CurlEstError, match=next(iter(choices))):
        load(PLAIN, **choices)


def test_bad_paths(tmp_path):
    for path in tmp_path, tmp_path / "absent.csv", 3:
        with pytest.raises(CurlEstError, match="path"):
            BHCurve.Load(path)


def test_doubts(load):
    with pytest.warns(CurlEstWarning, match="missing in 1 of the rows, first at line 5"):
        assert list(load(PLAIN.replace("1.35", "")).H) == [*H[:4], *H[5:]]
    with pytest.warns(CurlEstWarning, match="Are the units right"):
        load(rows("{} {}", H / 1e3, B))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in ("M270", 2), ("M270 annealed", 1):
        sheet = book.create_sheet(name)
        for row in [("Sample", 3, 2020), (), (None, "B", "H"), (None, "[T]", "[kA/m]")]:
            sheet.append(row)
        for h, b in zip(H, B, strict=True):
            sheet.append((None, str(b), factor * h / 1e3))
    book.save(path := tmp_path / "steels.xlsx")
    with pytest.raises(CurlEstError, match=r"2 tables .*'M270 annealed'.*table="):
        BHCurve.Load(path)
    assert_is_the_table(BHCurve.Load(path, table="annealed"))
    assert BHCurve.Load(path, table="M270").H[-1] == 2 * H[-1]


def block(name, scale=1.0, **properties):
    """A material of FEMM's, with the table's H times `scale`; without a curve if that is None."""
    properties = {"Mu_x": 1, "BHPoints": len(H) if scale else 0} | properties
    lines = "".join(f"<{key}> = {value}\n" for key, value in properties.items())
    points = rows("\t{}\t{}", B, scale * H) if scale else ""
    return f'<BeginBlock>\n<BlockName> = "{name}"\n{lines}{points}<EndBlock>\n\n'


def elmer(name, scale=1.0):
    curve = f"  H-B Curve = Variable coupled\n  Real\n{rows('{} {}', B, scale * H)}  End\n"
    return f'Material 1\n  Name = "{name}"\n{curve}End\n\n'


def pairs(scale=1.0):
    return np.transpose([scale * H, B]).tolist()


def pyleecan(name, curve):
    losses = {"value": [[50, 50, 50], [0.5, 1, 1.5], [0.4, 1.5, 3.6]]}
    magnetics = {"BH_curve": curve, "LossData": losses, "mur_lin": 2500}
    return {"elec": {"rho": 4e-7}, "mag": magnetics, "name": name}


LIBRARIES = {
    "FEMM": block("Iron, cast", 2) + block("Tin", None) + block("Iron") + block("Tinplate", 0.5),
    "Elmer": elmer("Iron, cast", 2)
    + 'Material 2\n  Name = "Tin"\n  Relative Permeability = 1\nEnd\n\n'
    + elmer("Iron")
    + elmer("Tinplate", 0.5),
    "names in rows": f"Name;Iron, cast\n{rows('{};{}', 2 * H, B)}\nName;Tin\nmu_r;1\n\n"
    f"Name;Iron\n{PLAIN}\nName;Tinplate\n{rows('{};{}', H / 2, B)}",
    "JSON by keys": json.dumps(
        {"Iron, cast": pairs(2), "Tin": {"mu": 1}, "Iron": pairs(), "Tinplate": pairs(0.5)}
    ),
    "JSON by names": json.dumps(
        [
            pyleecan("Iron, cast", {"value": pairs(2)}),
            pyleecan("Tin", None),
            pyleecan("Iron", {"value": pairs()}),
            pyleecan("Tinplate", {"value": pairs(0.5)}),
        ]
    ),
}


@pytest.mark.parametrize("kind", LIBRARIES)
def test_libraries(load, kind):
    text = LIBRARIES[kind]
    for table in "Iron", "iron", 2:
        assert_is_the_table(load(text, table=table))
    assert load(text, table="cast").H[-1] == 2 * H[-1]
    with pytest.raises(CurlEstError, match=r"names 'Tin'. It has no B-H curve"):
        load(text, table="tin")
    with pytest.warns(CurlEstWarning, match="also fits 'Tin'"):
        assert load(text, table="Ti").H[-1] == H[-1] / 2
    for table in None, "Nickel":
        with pytest.raises(CurlEstError, match=r"1: 'Iron, cast'.*2: 'Iron'.*3: 'Tinplate'"):
            load(text, table=table)


def test_plain_titles(load):
    text = f"Iron 2\nH;B\n{rows('{};{}', 2 * H, B)}\nTin\nlinear\n\nIron\nH;B\n{PLAIN}"
    assert_is_the_table(load(text, table="Iron"))
    with pytest.warns(CurlEstWarning, match="may not be its title.*2: 'Iron'"):
        load(text, table="Tin")


def test_properties_and_names_are_no_headings(load):
    assert_is_the_table(load("mu_r;1000\n" + PLAIN))
    assert_is_the_table(load(block("Steel (cast), annealed")))
    gaussian = f"Name: Other\nH in Oe\n{rows('{};{}', OE, B)}"
    assert_is_the_table(load(f"Name: Iron\n{PLAIN}\n{gaussian}", table="Iron"))


def test_femm_lays_down_columns_and_units(load):
    curve = load(block("Supermalloy", 5e-5))
    np.testing.assert_allclose([curve.H, curve.B], [5e-5 * H, B], rtol=1e-10)


def test_a_long_library_offers_the_nearest_names(load):
    text = "".join(block(f"Steel {n}") for n in range(90)) + block("Permalloy")
    with pytest.raises(CurlEstError, match=r"91 tables \(91: 'Permalloy'"):
        load(text, table="Permaloy")


def test_a_femm_block_keeps_its_properties_to_itself(load):
    magnet = block("N42", None, H_c=994529, LamFill=0.5)
    text = magnet + block("Iron", Sigma=1010) + block("Other", 2, LamFill=0.9)
    assert_is_the_table(load(text, table="Iron"))
    with pytest.raises(CurlEstError, match="permanent magnet"):
        load(text, table="N42")
    with pytest.raises(CurlEstError, match="does not name one"):
        load(text, table="1010")
    with pytest.warns(CurlEstWarning, match="announces 9 points, but 8 follow"):
        load(block("Iron", BHPoints=9))


@pytest.mark.parametrize(
    "text",
    [
        block("Sheet", LamFill=0.95),
        "Stacking factor: 95 %\nH;B\n" + PLAIN,
        PLAIN + "\nFüllfaktor;0,95\n",
        json.dumps({"bh": pairs(), "fill_factor": 0.95}),
    ],
    ids=range(4),
)
def test_a_fill_factor_is_pointed_out(load, text):
    with pytest.warns(CurlEstWarning, match=r"0.95 \* curve.B \+ 0.05 \* MU0"):
        assert_is_the_table(load(text))


DOCUMENTS = {
    "pyleecan": pyleecan("M1", {"is_transpose": False, "value": pairs()}),
    "transposed": pyleecan("M1", {"is_transpose": True, "value": [list(H), list(B)]}),
    "a machine": {part: pyleecan("M1", {"value": pairs()}) for part in ("rotor", "stator")},
    "bare pairs": pairs(),
    "B first": {"curve": [pair[::-1] for pair in pairs()]},
    "lists": {"H": list(H), "B": list(B)},
    "lists with units": {"H (kA/m)": list(H / 1e3), "J (T)": list(J)},
    "points": [{"B_mT": 1e3 * b, "H": h} for h, b in pairs()],
    "columns": {"columns": ["H", "B"], "units": ["kA/m", "T"], "data": pairs(1e-3)},
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(load, name, indent):
    assert_is_the_table(load(json.dumps(DOCUMENTS[name], indent=indent)))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (pyleecan("Copper", {"value": None}), "no B-H curve"),
        (pyleecan("M1", {"file_path": "M1.xlsx"}), "refers to 'M1.xlsx'"),
        ({"unit": "Oe", "bh": pairs()}, "mentions Oe"),
        ({"units": {"H": "Oe"}, "bh": pairs()}, "mentions Oe"),
        ({"H": list(H), "B": list(B[1:])}, "8 values of H, 7 values of B"),
    ],
    ids=range(5),
)
def test_refused_json(load, document, message):
    with pytest.raises(CurlEstError, match=message):
        load(json.dumps(document))


def test_json_that_is_cut_short(load):
    with pytest.raises(CurlEstError, match="looks like JSON, but is not valid"):
        load(json.dumps({"bh": pairs()}, indent=2)[:-30])
    with pytest.warns(CurlEstWarning, match="looks like JSON, but is not valid"):
        load(json.dumps({"bh": pairs()}).split(", [60000")[0])


def workbook(folder, edit=lambda xml: xml, **sheets):
    """openpyxl stores no values with formulas. `edit` may put them into a sheet's XML."""
    book = openpyxl.Workbook()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(folder / "draft.xlsx")
    path = folder / "steel.xlsx"
    with zipfile.ZipFile(folder / "draft.xlsx") as draft, zipfile.ZipFile(path, "w") as final:
        for part in draft.namelist():
            final.writestr(part, edit(draft.read(part).decode()))
    return path


def stored(value):
    return lambda xml: re.sub(r"<v ?/>|<v></v>", f"<v>{value}</v>", xml)


FORMULAS = ["=2*A3", "=B3+0.1"]


@pytest.mark.parametrize(
    "table",
    [
        [*pairs(), FORMULAS],
        [FORMULAS, *pairs()[2:]],
        [*pairs()[:4], FORMULAS, *pairs()[4:]],
        [*pairs(), [], [1e5, "=B3"]],
        [[h, "=A2/100"] for h in H],
    ],
    ids=["last", "first", "inner", "after a gap", "a column"],
)
def test_points_that_are_formulas_without_values(tmp_path, table):
    with pytest.raises(CurlEstError, match=r"no stored values.*recalculate"):
        BHCurve.Load(workbook(tmp_path, steel=[("H", "B"), *table]))


def test_formulas_with_values_or_beside_the_curve(tmp_path):
    last = workbook(tmp_path, stored(2.1), steel=[*pairs()[:-1], [H[-1], "=B7+0.3"]])
    assert_is_the_table(BHCurve.Load(last))
    with pytest.raises(CurlEstError, match="no stored values"):
        BHCurve.Load(workbook(tmp_path, stored(0), steel=[*pairs(), FORMULAS, FORMULAS]))
    beside = [("H", "B", "mu_r"), *([*pair, "=B2/A2"] for pair in pairs())]
    assert_is_the_table(BHCurve.Load(workbook(tmp_path, steel=beside)))


def test_formulas_that_may_hide_a_curve(tmp_path):
    path = workbook(tmp_path, raw=pairs(), corrected=[FORMULAS] * 5)
    assert_is_the_table(BHCurve.Load(path, table="raw"))
    with pytest.warns(CurlEstWarning, match="5 of the rows of 'corrected'"):
        BHCurve.Load(path)
    with pytest.raises(CurlEstError, match="no stored values"):
        BHCurve.Load(path, table="corrected")
    with pytest.warns(CurlEstWarning, match="no stored values"):
        BHCurve.Load(workbook(tmp_path, steel=[[*H, "=H1*2"], [*B, "=H2+0.1"]]))


def public(name):
    if not os.environ.get("NGS_CURLEST_BH"):
        pytest.skip("NGS_CURLEST_BH is not set")
    return Path(os.environ["NGS_CURLEST_BH"], name)


@pytest.mark.parametrize(
    ("name", "count", "last", "doubt"),
    [
        ("BH_Cogent_M800_50A_50Hz.txt", 30, (73888.47, 2.222851), ""),
        ("el_steel_M800_65A", 32, (6e7, 4), "below μ₀.* from 2.4 T"),
        ("TKS-M400-65A.txt", 16, (19513, 1.9126192), ""),
        ("h-m.VaPermendur.csv", 33, (40000, 2.28973), "below μ₀.*polarisation.*quantity='J'"),
        ("M400-50A.xlsx", 50, (665000, 2.8), "below μ₀"),
        ("team20.csv", 38, (135000, 2.3), ""),
    ],
)
def test_public_files(name, count, last, doubt):
    with pytest.warns(CurlEstWarning, match=doubt) if doubt else nullcontext():
        curve = BHCurve.Load(public(name))
    assert len(curve.H) == count and (curve.H[-1], curve.B[-1]) == pytest.approx(last)


def test_public_polarisation_and_magnet():
    curve = BHCurve.Load(public("h-m.VaPermendur.csv"), quantity="J")
    assert curve.B[-1] == pytest.approx(2.34, abs=1e-5)
    with pytest.raises(CurlEstError, match="permanent magnet"):
        BHCurve.Load(public("B(H).Ansys.LNG37.tab"))
