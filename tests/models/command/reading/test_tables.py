"""Tables as solvers write them. The samples imitate their layouts, with made-up numbers."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

OPENFAST = """
Predictions were generated on 05-Mar-2024 at 10:21:07 using OpenFAST (v3.5.2, 64 bit)
 linked with  NWTC Subroutine Library; ElastoDyn; InflowWind

Description from the FAST input file: 5 MW turbine, RootM at 12 m/s

Time      \tWind1VelX \tRootM     \tRotSpeed  \tRootM
(s)       \t(m/s)     \t(kN-m)    \t(rpm)     \t(kN-m)
    0.0000\t 1.200E+01\t 4.100E+03\t 1.210E+01\t 4.100E+03
    0.0500\t 1.230E+01\t-9.250E+03\t 1.211E+01\t-9.250E+03
    0.1000\t 1.190E+01\t 8.300E+03\t 1.212E+01\t 8.300E+03
"""
PROBES = """\
# Probe 0 (0.1 0 0)
# Probe 1 (0.2 0 0)
# Probe 2 (0.3 0 0)
#       Probe             0             1             2
#        Time
          0.5            10            20            30
            1            11            21            31
"""
FORCES = """\
# Forces
# CofR        : (0 0 0)
# Time        \tforces(pressure viscous)\tmoment(pressure viscous)
1             \t((10 20 0) (1 2 0))\t((0 0 5) (0 0 0.5))
2             \t((11 21 0) (1 2 0))\t((0 0 6) (0 0 0.6))
"""
NAMED_VECTORS = "# Time\t(Fx Fy Fz)\t(Mx My Mz)\n1\t(1 2 3)\t(4 5 6)\n2\t(7 8 9)\t(10 11 12)\n"
ABAQUS_FRAME = """\
********************************************************************************
Field Output Report, written Tue Mar  5 10:21:07 2024

Source 1
---------

   ODB: C:/temp/lug.odb
   Step: Load
   Frame: Increment      {n}: Step Time =    {n}.000

Loc 1 : Nodal values from source 1

Output sorted by column "Node Label".

Field Output reported at nodes for part: LUG-1

      Node Label         S.Mises
                          @Loc 1
---------------------------------
               1     {n}12.500E+06
               2             {n}0.


  Minimum                    {n}0.
      At Node                  2

  Maximum            {n}12.500E+06
      At Node                  1

           Total     999.000E+06

"""
ABAQUS_REPORT = ABAQUS_FRAME.format(n=2) + ABAQUS_FRAME.format(n=1)
ABAQUS_SHELL = """\
   Element Label      Int           S.S11           S.S11  E.Max. In-P(a) S.Min. In-Plane
                       Pt          @Loc 1          @Loc 2          @Loc 1          @Loc 1
-----------------------------------------------------------------------------------------
               7        1            79.5           -79.5     3.12500E-09      -1.250E+02
"""
ABAQUS_DAT = """\
 STEP TIME COMPLETED       1.00    ,  TOTAL TIME COMPLETED        1.00

                                       N O D E   O U T P U T

   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET TIP

       NODE FOOT-  U1             U2
            NOTE

         5     -4.2000E-07 -5.7000E-06
         6     -4.3000E-07 -5.9000E-06

 MAXIMUM       -4.2000E-07 -5.7000E-06
 AT NODE                 5           5

   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET ROOT

       NODE FOOT-  RF1            RF2
            NOTE

         1      1.0000E+03  2.0000E+03

 TOTAL          1.0000E+03  2.0000E+03

          THE ANALYSIS HAS BEEN COMPLETED

                                      JOB TIME SUMMARY
       USER TIME (SEC)      =  0.20000
       WALLCLOCK TIME (SEC) =          1
"""
CALCULIX = "".join(
    f"\n {title} for set {name} and time  0.{time}000000E+01\n\n"
    f"         1  {value}.000000E-03 -2.000000E-03  0.000000E+00\n"
    for time in (1, 2)
    for title, name, value in [
        ("displacements (vx,vy,vz)", "N1", time),
        ("displacements (vx,vy,vz)", "N10", 5),
        ("forces (fx,fy,fz)", "FIX", 9),
    ]
)
LTSPICE = """\
time\tV(in)\tV(out)
Step Information: R=1K  (Run: 1/2)
0.000000000000000e+000\t5.000000e+000\t0.000000e+000
1.000000000000000e-003\t5.000000e+000\t3.160000e+000
Step Information: R=2K  (Run: 2/2)
0.000000000000000e+000\t5.000000e+000\t0.000000e+000
1.000000000000000e-003\t5.000000e+000\t1.970000e+000
"""
LTSPICE_AC = (
    "Freq.\tV(out)\n1.0e+001\t(-1.7e-002dB,-3.6e+000°)\n1.0e+003\t(-1.6e+001dB,-8.1e+001°)\n"
)
LTSPICE_LOG = """\
Circuit: * rc.asc

.step r=1000
.step r=2000

Measurement: peak
  step\tMAX(v(out))\tFROM\tTO
     1\t3.16\t0\t0.001
     2\t1.97\t0\t0.001

Measurement: low
  step\tMIN(v(out))\tFROM\tTO
     1\t0.1\t0\t0.001
     2\t0.2\t0\t0.001

Date: Tue Mar 05 10:21:07 2024
Total elapsed time: 0.052 seconds.
tnom = 27
"""
NGSPICE = """\
No. of Data Rows : 3
                       Transient Analysis  Tue Mar  5 10:21:07  2024
------------------------------------------------
Index   time            v(out)
------------------------------------------------
0\t0.000000e+00\t0.000000e+00\t
1\t1.000000e-03\t4.500000e+00\t
\f
Index   time            v(out)
------------------------------------------------
2\t2.000000e-03\t4.300000e+00\t

Total analysis time (seconds) = 0
"""
COMSOL = "% Model: a.mph\n% Nodes: 2\n% x      Temperature (K)\n0        293.15\n0.5      301.5\n"
FLUENT = '"drag-rfile"\n"Time Step" "drag etc.."\n("Time Step" "drag" "flow-time")\n1 0.52 0.1\n'
LAMMPS = (
    "Per MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes\n"
    "Step Temp Press\n0 1.44 -5.02\n100 0.76 0.22\n"
    "Loop time of 1.2 on 1 procs for 100 steps with 32000 atoms\n"
)
TWO_TABLES = "X stress\n1 10\n2 20\n\nX sag\n1 0.1\n2 0.2\n"


@pytest.mark.parametrize(
    ("text", "spec", "value"),
    [
        (OPENFAST, {"column": "RootM", "take": "absmax", "unit": "kNm"}, 9250),
        (OPENFAST.replace("\t", " "), {"column": "RotSpeed", "unit": "rpm"}, 12.12),
        (PROBES, {"column": 2}, 11),
        ("# Probe 0 1 2\n0 5 6 7\n", {"column": 2}, 5),
        (FORCES, {"column": 3}, 21),
        (FORCES, {"column": "Time"}, 2),
        ("2 ((11 21 0) (1 2 0))\n", {"column": 3}, 21),
        (NAMED_VECTORS, {"column": "My"}, 11),
        ('t,U,p\n0,"[1, 2]",3\n', {"column": "p"}, 3),
        ("[[1. 2.]\n [3. 4.]]\n", {"column": 2}, 4),
        (ABAQUS_REPORT, {"column": "S.Mises"}, 10),
        (ABAQUS_REPORT, {"column": "S.Mises @Loc 1"}, 10),
        (ABAQUS_REPORT, {"column": "Node Label", "take": "first"}, 1),
        (ABAQUS_REPORT, {"column": 2, "take": "max"}, 212.5e6),
        (ABAQUS_REPORT, {"column": "S.Mises", "take": "max", "table": -1}, 112.5e6),
        (
            "Node Label   S.Mises\n              @Loc 1\n    1          5\n",
            {"column": "S.Mises", "take": "min"},
            5,
        ),
        ("Node Label   S.Mises\n@Loc 1\n1 5.5\n2 6.5\n", {"column": "S.Mises", "take": "min"}, 5.5),
        (ABAQUS_SHELL, {"column": "S.S11 @Loc 2"}, -79.5),
        (ABAQUS_SHELL, {"column": "S.Min. In-Plane"}, -125),
        (ABAQUS_SHELL, {"column": "Int Pt"}, 1),
        (ABAQUS_DAT, {"column": "U2"}, -5.9e-6),
        (ABAQUS_DAT, {"column": "RF2", "take": "mean"}, 2000),
        (CALCULIX, {"column": 2, "table": "set N1"}, 2e-3),
        (CALCULIX, {"column": 2, "table": "forces", "take": "first"}, 9e-3),
        (LTSPICE, {"column": "V(out)", "take": "max", "unit": "V"}, 3.16),
        (LTSPICE, {"column": "V(out)"}, 1.97),
        (LTSPICE, {"column": 3, "table": "R=1K", "unit": "V"}, 3.16),
        (LTSPICE_AC, {"column": 2}, -16),
        (LTSPICE_LOG, {"column": "MAX(v(out))"}, 1.97),
        (LTSPICE_LOG, {"column": 2, "table": "low"}, 0.2),
        (NGSPICE, {"column": "v(out)", "take": "max"}, 4.5),
        (NGSPICE, {"column": 3, "table": 1}, 4.3),
        (COMSOL, {"column": "Temperature", "unit": "K"}, 301.5),
        (FLUENT, {"column": "drag"}, 0.52),
        (LAMMPS, {"column": "Press"}, 0.22),
        (TWO_TABLES, {"column": "stress"}, 20),
        (TWO_TABLES.replace("\n\n", "\n"), {"column": "stress"}, 20),
        (TWO_TABLES.replace(" ", ","), {"column": "sag", "take": "max"}, 0.2),
        (TWO_TABLES, {"column": 2, "table": 1}, 20),
        ("t M\nt M\n0 1\n1 2\n05 Mar 2024\n", {"column": "M"}, 2),
        ("t M\n0 1\n1 2\n2024-03-05 10:21:07\n", {"column": "M"}, 2),
        ("t,M\n0,1\n1,2\nFinished,05.03.2024\n", {"column": "M"}, 2),
        ("t M V\n0 1 1\n1 2 1\nMar 5 2024\n", {"column": "M"}, 2),
        ("Time (s) Tip sag (mm)\n1 2\n", {"column": "Tip sag", "unit": "mm"}, 2),
        ("t M\n0 1\n\n5 6 7\n", {"column": 3, "table": -1}, 7),
        ("t,M\n0,1\n1,2\nTotal,3\n", {"column": "M"}, 2),
        ("t M\n0 1\n# step 5\n1 2\nWARNING: cut back at t = 1.5\n2 3\n", {"column": "M"}, 3),
        ("t M\nStep 1\n0 0.5\n1 0.7\nStep 2\n0 0.6\n", {"column": "M", "take": "max"}, 0.7),
        ("t M\n0 1\nElapsed 3.2\n", {"column": "M", "table": 1}, 1),
        ("t M V\n0.1 1.0E+00-2.0E+00\n", {"column": "V"}, -2),
        ("+---+---+\n| t | M |\n+---+---+\n| 0 | 4 |\n+---+---+\n", {"column": "M"}, 4),
        ("     M    V\n0  1.5  2.5\n1  3.5  4.5\n", {"column": "M"}, 3.5),
        ("2024-03-05 10:00,1.5\n2024-03-05 10:01,0.5\n", {"column": 2, "take": "max"}, 1.5),
        ("t M\n0 1\n\x1b[31m1 2\x1b[0m\n", {"column": "M"}, 2),
        ("time,2,1\n0,5,6\n", {"column": "heading 1"}, 6),
        ("time,2,1\n0,5,6\n", {"column": "position 1"}, 0),
        ("t,S(11),S(22)\n0,5,6\n", {"column": "S(22)", "unit": "MPa"}, 6),
    ],
    ids=lambda each: each.strip()[:12] if isinstance(each, str) else str(each),
)
def test_the_value_is_read(read, text, spec, value):
    assert read(text, **spec) == value


@pytest.mark.parametrize(
    ("text", "spec", "cause"),
    [
        (OPENFAST, {"column": "RootM", "unit": "N-m"}, "'kN-m' here but in 'N-m'"),
        (OPENFAST, {"column": 3, "unit": "N-m"}, "'kN-m' here but in 'N-m'"),
        ("# t M\n# s kNm\n0 1\n", {"column": "M", "unit": "Nm"}, "'kNm' here"),
        ("t,M [kNm]\n0,1\n", {"column": "M [kNm]", "unit": "Nm"}, "'kNm' here"),
        (FORCES, {"column": "forces"}, "columns 2, 3, 4, 5, 6, 7, which differ"),
        (ABAQUS_SHELL, {"column": "S.S11"}, "as in 'S.S11 @Loc 1'"),
        (ABAQUS_DAT, {"column": 3}, "Choose with `table`"),
        (CALCULIX, {"column": 2}, "`table"),
        (CALCULIX, {"column": 2, "table": "stresses"}, "which begin on lines 4, 8"),
        (TWO_TABLES, {"column": 2}, "lines 2, 6 each begin a table"),
        (TWO_TABLES, {"column": 2, "table": 3}, "none of the tables"),
        ("X stress\nX sag\n1 0.1\n", {"column": "stress"}, "line 1 has 'stress'"),
        ("X stress\n1 10\n\nThe sag follows\n1 0.1\n", {"column": "stress"}, "`table: 1`"),
        ("time\tV(in)\n0\t5\n", {"column": "V(out)"}, "no column 'V(out)'"),
        ("time,2,1\n0,5,6\n", {"column": 1}, "`column: heading 1`"),
        ("time 1 2\n0.5 5 6\n", {"column": 2}, "`column: position 2`"),
        (",0,1\n0,5.5,6.5\n", {"column": 1}, "`column: heading 1`"),
        ('M\n1.0\n""\n', {"column": "M"}, "line 3 has nothing"),
        ("t,M\n0,1\n,\n", {"column": "M"}, "line 3 has nothing"),
        ("t\tM\n0\t1\n\t\n", {"column": 2}, "line 3 has nothing"),
        ("t,M\n,\n0,1\n", {"column": "M", "take": "max"}, "line 2 has nothing"),
        ("case,M\ndead,1\nwind,\n", {"column": "M"}, "line 3 has nothing"),
        ("case,M\ndead,1\nwind,diverged\n", {"column": "M"}, "'diverged' is not a number"),
        ("case,M\ndead,1\nwind,diverged\nsnow,3\n", {"column": "M"}, "`table: 1`"),
        ("t M\n0 1\n1 did not converge\n", {"column": "M"}, "has 4 cells"),
        ("t M\n0 1\nfinal 2\n", {"column": "M"}, "'final 2', may be part of the table"),
        ("t M\n0 1\n\n1\n", {"column": "M"}, "line 4, '1'"),
        ("t M\ns kN\n0 5\n\nt M\ns N\n1 6000\n", {"column": "M"}, "but in 'N' on line 5"),
        ("Fatal error\ncode 3\n", {"column": 2}, "no row of numbers"),
        ("Node Label S.Mises\n1 5\n", {"column": "S.Mises"}, "Give the column's number"),
    ],
    ids=lambda each: each.strip()[:12] if isinstance(each, str) else str(each),
)
def test_what_is_unclear_is_refused_with_a_remedy_in_the_study(read, text, spec, cause):
    assert cause in str(read(text, **spec))


def test_a_workbooks_sheet_is_chosen_by_its_name(read):
    book = openpyxl.Workbook()
    for value, title in enumerate(["dead", "wind"]):
        sheet = book.create_sheet(title)
        sheet.append(["t", "M"])
        sheet.append([0, value])
    assert "`table`" in read(book.save, column="M")
    assert read(book.save, column="M", table="wind") == 1


NAMES = ["stress", "Tip sag", "S.Mises", "V(out)", "RootM", "Axial force", "U2", "Cd", "p_max"]
TITLES = ["", "Results of run 12", "# Probe 0 1 2 3 4 5", "Written on 05-Mar-2024 at 10:21"]
FOOTERS = [
    "",
    "Done",
    "05 Mar 2024",
    "2024-03-05 10:21",
    "Elapsed time: 3.2 s",
    "# 7 rows",
    "Total",
]


@st.composite
def solver_files(draw):
    """The text of up to three tables, and by name each column's table, position, unit and cells."""
    mark = draw(st.sampled_from([",", ";", "\t", " | ", "  "]))
    align = draw(st.sampled_from([str.rjust, str.ljust]))
    form = draw(st.sampled_from(["{:.6E}", "{:g}", "{:.2f}", "{!r}"]))
    comment = draw(st.sampled_from(["", "# ", "% "]))
    names, lines, columns = draw(st.permutations(NAMES)), [], {}

    def joined(cells, start=""):
        cells = [start + cells[0], *cells[1:]]
        return mark.join(align(cell, 26) if mark == "  " else cell for cell in cells)

    for table in range(draw(st.integers(1, 3))):
        own = [names.pop() for _ in range(draw(st.integers(1, 3)))]
        units = draw(st.sampled_from([None, "({})", "[{}]", "{}"]))
        is_vector = len(own) > 1 and mark in ("\t", "  ") and draw(st.booleans())
        heading = [joined(["Node Label", *own], comment)]
        if units:
            heading.append(joined([units.format(u) for u in ["-", *["kN-m"] * len(own)]], comment))
        elif mark == "  " and not is_vector and draw(st.booleans()):
            heading.append(joined(["", *["@Loc 1"] * len(own)], comment))
        heading += ["-" * 40] * draw(st.booleans())
        lines += [*[""] * draw(st.integers(0, 2)), *filter(None, [draw(st.sampled_from(TITLES))])]
        lines += heading
        columns |= {name: (table, at, units, []) for at, name in enumerate(own, 2)}
        for step in range(draw(st.integers(1, 4))):
            if step:
                lines += draw(
                    st.sampled_from([[], [], [""], heading, ["# restart at 2.5 s, 4 cores"]])
                )
            cells = [form.format(draw(st.floats(-1e6, 1e6))) for _ in own]
            for name, cell in zip(own, cells, strict=True):
                columns[name][3].append((float(cell), len(lines) + 1))
            lines.append(joined([str(step), *([f"({' '.join(cells)})"] if is_vector else cells)]))
        if footer := draw(st.sampled_from(FOOTERS)):
            lines.append(joined([footer, *["9e9"] * len(own)]) if footer == "Total" else footer)
    return draw(st.sampled_from(["\n", "\r\n"])).join([*lines, ""]), columns


@settings(max_examples=max(150, settings.default.max_examples))
@given(solver_files(), st.data())
def test_what_was_written_is_read_back_with_its_line(read, file, data):
    text, columns = file
    name = data.draw(st.sampled_from(sorted(columns)))
    table, position, units, cells = columns[name]
    for take, (value, line) in {
        "last": cells[-1],
        "first": cells[0],
        "max": max(cells, key=lambda cell: cell[0]),
    }.items():
        assert read(text, column=name, take=take, unit="kNm") == value
        assert f"line {line}," in read.source
    assert ("not converted" in str(read(text, column=name, unit="N-m"))) == bool(units)
    by_position = read(text, column=position)
    if {each[0] for each in columns.values() if each[1] == position} == {table}:
        assert by_position == cells[-1][0]
    else:
        assert "`table" in str(by_position)
