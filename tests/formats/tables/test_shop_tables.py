from datetime import date, datetime, time

import pandas as pd
import pytest
from workbooks import heard, routes_of, workbook

import jaxshop
from jaxshop import Changeover, Downtime, InputError, Shift
from jaxshop.api.fingerprints import of_instance
from jaxshop.cli.main import run

CLOCK = {"start": "2027-01-04 06:00", "unit": "hours"}
OPERATIONS = "job,operation,machine,duration,family\nA,1,Saw,2,Red\nA,2,Mill,3,Red\nB,1,Saw,4,Blue"
ROUTINGS = "Product,Op,Machine,Setup,Time per piece\nCog,10,Saw,5,2\nRod,10,Mill,,3"


def rows(table):
    return [line.split(",") for line in table.split("\n")] if isinstance(table, str) else table


def shop_with(tables, **options):
    tables = tables if "Routings" in tables else {"Operations": OPERATIONS} | tables
    return heard(workbook({name: rows(table) for name, table in tables.items()}), **options)


def test_orders_take_their_routings_with_counts_speeds_and_details():
    shop, _ = shop_with(
        {
            "Routings": "skuid,Step,machine_group,Setup (min),Run (sec/pc),Drawing\nCog,10,Mills,5,20,D-1",
            "Sheet2": "Item,Order no,TOTAL_QTY,Customer\ncog,7,30 pcs,Acme",
            "Machines": "Machine,Work center,Count,Efficiency\nOld,Mills,2,50%\nNew,Mills,,",
        }
    )
    assert routes_of(shop) == [[("Old #1", 25), ("Old #2", 25), ("New", 15)]]
    job = shop.jobs[0]
    assert (job.name, job.product, job.quantity) == (7, "Cog", 30)
    assert job.details == (("Customer", "Acme"), ("Drawing", "D-1"))


@pytest.mark.parametrize(
    "heading", ["per_unit_time", "Duration Per Unit", "run_hours_per_unit", "processing_time_per_piece_min"]
)
@pytest.mark.parametrize("quantity", ["Pieces", "duequantity"])
def test_public_headings_of_times_per_piece(heading, quantity):
    shop, _ = heard(f"job,op,Usable_Machines,{heading},{quantity},setup_time\nA,1,M1/M2,2,5,1\nA,2,M1,3,,\n")
    assert routes_of(shop) == [[("M1", 11), ("M2", 11), ("M1", 15)]]


@pytest.mark.parametrize(
    ("heading", "columns", "duration", "warning"),
    [
        ("Duration", None, 30, "--column setup=Setup adds it"),
        ("Duration", {"setup": "Setup"}, 40, "multiplies only a time per piece"),
        ("Run time", None, 40, "are added to 'Run time'"),
        ("Run time", {"setup": ""}, 30, "column 'Setup' is ignored"),
        ("Run time", {"time-per-piece": "Run time"}, 160, ""),
    ],
)
def test_when_setups_and_quantities_count(heading, columns, duration, warning):
    shop, said = heard(f"job,op,machine,Qty,Setup,{heading}\nA,1,Saw,5,10,30\n", columns=columns)
    assert routes_of(shop) == [[("Saw", duration)]]
    assert warning in said
    assert bool(shop.notes) == (duration > 30)


def test_a_product_and_a_quantity_leave_the_digest_of_stored_files_alone():
    plain, _ = heard("job,op,machine,duration\nA,1,Saw,3\n")
    described, _ = heard("job,op,machine,duration,product,qty\nA,1,Saw,3,Cog,5\n")
    assert (described.jobs[0].product, of_instance(described)) == ("Cog", of_instance(plain))


@pytest.mark.parametrize(
    ("name", "table", "machine"),
    [
        ("Changeovers", "From,To,Time\nRed,Blue,1\nblue,red,2", None),
        ("Sheet2", "from_job_type,to_job_type,setup_time (min)\nRed,Blue,60\nBlue,Red,120", None),
        ("Changeovers", "From \\ To,Red,Blue\nRed,-,1\nBlue,2,", None),
        ("Setup matrix", "Times (min)\n,Red,Blue\nRed,,60\nBlue,120,x", None),
        ("Sheet2", "Product,Red,Blue\nRed,,1\nBlue,2,", None),
        ("Changeovers Saw", ",Red,Blue\nRed,,1\nBlue,2,", "Saw"),
        ("Changeovers", "Saw,Red,Blue\nRed,,1\nBlue,2,", "Saw"),
        ("Changeovers", "Machine,From,Red,Blue\nSaw,Red,,1\nSaw,Blue,2,", "Saw"),
    ],
)
def test_forms_of_changeovers(name, table, machine):
    shop, _ = shop_with({name: table}, unit="hours")
    assert shop.changeovers == (Changeover("Red", "Blue", 1, machine), Changeover("Blue", "Red", 2, machine))


@pytest.mark.parametrize(
    "table",
    [
        "Saw\n,Red,Blue\nRed,,1\nBlue,2\n\nMachine: Mill\n,Red,Blue\nRed,,3\nBlue,4",
        "Saw,Red,Blue,,Mill,Red,Blue\nRed,,1,,Red,,3\nBlue,2,,,Blue,4",
    ],
)
def test_a_matrix_for_each_machine_on_one_sheet(table):
    shop, _ = shop_with({"Changeovers": table})
    assert [(row.machine, row.time) for row in shop.changeovers] == [("Saw", 1), ("Saw", 2), ("Mill", 3), ("Mill", 4)]


@pytest.mark.parametrize(
    "table",
    [
        [["Days", "From", "To"], ["Mon-Tue", time(6), time(18)]],
        [["Shift", "Days", "Start time", "End time"], ["Day", "Mo, Di", 0.25, 0.75]],
        "Our hours\nMachine,Days,From,To\nall,Mon Tue,6,1800",
        "Days,Hours\nMonday to Tuesday,6am - 6pm\nSun,closed",
        "Machine,Monday,Tuesday,Wednesday\n,06:00-18:00,6-18,off",
        "From,To,Mon,Tue,Wed\n06:00,18:00,x,1,0",
        "Start,Mon,Tue,Wed\n06:00,12,12,",
        "Mon start,Mon end,Tue start,Tue end\n6:00,18:00,6.00,18.00",
    ],
)
def test_forms_of_shifts(table):
    shop, _ = shop_with({"Shifts": table}, **CLOCK)
    found = [(day, shift.start, shift.end, shift.machine) for shift in shop.shifts for day in shift.days]
    assert found == [(day, time(6), time(18), None) for day in (0, 1)]


def test_a_break_after_midnight_splits_a_night_shift():
    shop, _ = shop_with({"Shifts": "Days,From,To,Break\nSun,22:00,06:00,02:00-02:30"}, **CLOCK)
    assert shop.shifts == (Shift("Sun", "22:00", "02:00"), Shift("Mon", "02:30", "06:00"))


@pytest.mark.parametrize(
    ("name", "table", "expected"),
    [
        ("Downtime", "Machine,From,To\nSaw,3,5", Downtime(3, 5, "Saw")),
        ("Downtime", [["From", "To"], [date(2027, 1, 5), date(2027, 1, 6)]], Downtime(18, 66)),
        ("Downtime", "From,To\n2027-01-04 08:00,2027-01-04 24:00\nTotal", Downtime(2, 18)),
        ("Downtime", "From,To\n2027-01-04 08:00,12:00", Downtime(2, 6)),
        ("Downtime", [["From", "To"], [46392, 46392]], Downtime(18, 42)),
        ("Holidays", "Date,Name\n5 Jan 2027,Feast", Downtime(18, 42)),
        ("Holidays", [[date(2027, 1, 5)]], Downtime(18, 42)),
        ("Maintenance", "Machine,Date,From,To\nsaw,2027-01-04,22:00,02:00", Downtime(16, 20, "Saw")),
        ("Downtime", "Start date,Start time,End date,End time\n2027-01-04,8:00,2027-01-05,8:00", Downtime(2, 26)),
        (
            "Downtime",
            [["Machine", "Start", "Duration (min)"], ["Saw", datetime(2027, 1, 4, 8), 90]],
            Downtime(2, 3.5, "Saw"),
        ),
    ],
)
def test_forms_of_downtime(name, table, expected):
    assert shop_with({name: table}, **CLOCK)[0].downtime == (expected,)


@pytest.mark.parametrize(
    ("name", "table"), [("Transport", "From,To,Time\nSaw,Mill,1"), ("Availability", "Machine,From,To\nSaw,1,5")]
)
def test_tables_that_only_look_alike_are_named_as_left_out(name, table):
    shop, said = shop_with({name: table})
    assert (shop.changeovers, shop.downtime) == ((), ())
    assert f"sheet '{name}' is ignored, though it looks like a constraint" in said


@pytest.mark.parametrize("link", ["A", "T2", "A-T2"])
def test_a_predecessor_that_ends_another_job_is_after_job(link):
    shop, _ = heard(f"job,op,machine,duration,after\nA,T1,M,1,\nA,T2,M,1,T1\nB,T3,M,1,{link}\nB,T4,M,1,T3\n")
    assert [job.after for job in shop.jobs] == [(), ("A",)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"Routings": ROUTINGS, "Orders": "Order,Product,Qty\n1,Cogg,2"},
            "'Orders', row 2: .*no routing; did you mean",
        ),
        ({"Routings": ROUTINGS, "Orders": "Order,Product,Qty\n1,Cog,few"}, "row 2: the quantity must be a number"),
        ({"Routings": ROUTINGS, "Orders": "Order,Product,Qty\n1,Cog,2\n2,Rod,"}, "job 2: .* needs a quantity"),
        ({"Machines": "Machine\nSaw\nMil"}, "'Operations', row 3: 'Mill' is no machine .* did you mean 'Mil'"),
        ({"Machines": "Machine,Speed\nSaw,0\nMill,1"}, "'Machines', row 2: the speed of machine Saw"),
        ({"Changeovers": "Machine,From,To,Time\nSow,Red,Blue,1"}, "row 2: 'Sow' is no machine"),
        ({"Changeovers": "From,To,Time\nRed,Bleu,1"}, "row 2: 'Bleu' is no family .* did you mean 'Blue'"),
        ({"Changeovers": "From,To,Time\nRed,Blue,1\nRed,Blue,2"}, "row 3: .* is given twice"),
        ({"Changeovers": "From,To,Time\nRed,,1\n,Blue,2"}, "row 3: .* neither is more specific"),
        ({"Changeovers": "From,To,Time\nRed,Blue,-1"}, "row 2: the changeover time must not be negative"),
        ({"Orders": "job,after job\nA,B\nB,A"}, "'Orders', row 2: jobs wait for each other in a cycle"),
        ({"Shifts": "Days,From,To\nMunday,6:00,14:00"}, "'Shifts', row 2: the days of a shift"),
        ({"Shifts": "Days,From,To\nMon,6:00,25:00"}, "'Shifts', row 2: the end of a shift"),
        ({"Shifts": "Machine,Mon,Tue\nSaw,8,8"}, "row 2: '8' does not say when"),
        ({"Shifts": "Machine,Mon,Tue\nSaw,off,off"}, "row 2: machine Saw is never open"),
        ({"Downtime": "Machine,From,To\nSaw,5,3"}, "'Downtime', row 2: .* not after its start"),
        ({"Downtime": "Machine,From,To\nSaw,5,"}, "row 2: .* needs an end"),
        ({"Operations": "job,machine,duration,fixed start\nA,M,4,1\nB,M,4,2"}, "row 3: two fixed starts overlap"),
        (
            {"Operations": "job,machine,duration,may pause\nA,M,9,no", "Shifts": "Days,From,To\nMon,6:00,14:00"},
            "'Operations', row 2: job A operation 0 may not pause",
        ),
    ],
)
def test_bad_input_names_its_sheet_and_row(tables, message):
    with pytest.raises(InputError, match=message):
        shop_with(tables, **CLOCK)


def test_a_link_into_the_middle_of_another_job_is_refused():
    with pytest.raises(InputError, match=r"line 4: .* only a whole job can wait for a whole job"):
        heard("job,op,machine,duration,after\nA,T1,M,1,\nA,T2,M,1,T1\nB,T3,M,1,T1\n")


def test_a_column_of_ids_may_link_jobs():
    assert heard("ID,job,step,machine,time,predecessor\n7,A,1,m,1,\n8,B,1,m,1,7")[0].jobs[1].after == ("A",)


def test_shifts_need_a_start_which_the_settings_may_give():
    shifts = {"Shifts": "Days,From,To\nMon,6:00,14:00"}
    with pytest.raises(InputError, match="'Shifts': shifts need a start date"):
        shop_with(shifts)
    assert shop_with(shifts | {"Settings": "Start,2027-01-04 06:00\nUnit,hours"})[0] == shop_with(shifts, **CLOCK)[0]


@pytest.mark.filterwarnings("ignore::jaxshop.InputWarning")
def test_files_and_frames_give_what_sheets_give(tmp_path):
    tables = {
        "Orders": "Order,Product,Qty\n1,Cog,2\n2,Rod,3",
        "Routings": ROUTINGS,
        "Downtime": "Machine,From,To\nSaw,1,2",
    }
    paths = [tmp_path / f"{number}.csv" for number in range(3)]
    for path, text in zip(paths, tables.values(), strict=True):
        path.write_text(text)
    frames, expected = list(map(pd.read_csv, paths)), shop_with(tables)[0]
    assert jaxshop.read(paths[0], tables=paths[1:]) == expected
    assert jaxshop.read(paths[1], tables=paths[::2]) == expected
    assert jaxshop.read(frames[0], tables={"routings": frames[1], "downtime": frames[2]}) == expected


def test_tables_beside_a_benchmark_are_read_or_refused_and_never_overwritten(tmp_path, capsys):
    path = tmp_path / "downtime.csv"
    path.write_text("machine;from;to\n2;1,5;4\n")
    assert jaxshop.read("ft06", tables=path).downtime == (Downtime(1.5, 4, 2),)
    assert run(["solve", "ft06", "--with", str(path), "--out", str(path)]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    (path := tmp_path / "other.csv").write_text("colour,size\nred,3\n")
    with pytest.raises(InputError, match="expected a table of orders"):
        jaxshop.read("ft06", tables=path)


def test_a_sheet_of_products_gives_families_but_no_weights_of_orders():
    orders, parts = "Order,Product,Qty\n1,Cog,2\n2,Rod,1", "Part,Family,Weight\nCog,Red,7\nRod,Blue,9"
    shop, said = shop_with({"Routings": ROUTINGS, "Orders": orders, "Parts": parts})
    assert [(job.family, job.weight) for job in shop.jobs] == [("Red", 1), ("Blue", 1)]
    assert "column 'Weight' is ignored" in said


def test_the_table_of_machines_may_hold_their_hours():
    shop, _ = shop_with({"Machines": "Machine,Speed,Days,From,To\nSaw,2,Mon,6:00,14:00\nMill,,Tue,6:00,9:00"}, **CLOCK)
    assert shop.shifts == (Shift("Mon", "6:00", "14:00", "Saw"), Shift("Tue", "6:00", "9:00", "Mill"))
    assert routes_of(shop)[1] == [("Saw", 2)]


def test_an_order_beside_its_product_is_the_job():
    shop, _ = heard("Product,Order,Qty,Step,Machine,Time per piece\nCog,W1,5,1,Saw,2\n")
    assert (shop.jobs[0].name, shop.jobs[0].product) == ("W1", "Cog")


def test_a_quantity_that_may_mean_thousands_gets_a_warning():
    assert "1.200 is read as a fraction" in heard("job,op,machine,qty,time per piece\nA,1,Saw,1.200,2\n")[1]
