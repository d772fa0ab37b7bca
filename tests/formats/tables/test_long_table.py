import csv
import re

import pytest
from workbooks import heard, routes_of

from jaxshop.formats.errors import InputWarning
from jaxshop.formats.instances.read import read
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Operation

pytestmark = pytest.mark.filterwarnings("error")
HEADER = "job,operation,machine,duration"
TEXT = f"{HEADER}\nA,1,Säge,1.5\nA,2,mill,2\nB,1,mill,3\n"
SHOP = Instance(
    [Job([Operation({"Säge": 1.5}, 1), Operation({"mill": 2}, 2)], "A"), Job([Operation({"mill": 3}, 1)], "B")]
)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace(",", " , ").replace("\n", "\r\n,,,\r\n"),
        TEXT.replace("ä", "a\u0308"),
        TEXT.replace(HEADER, "Job ID,STEP,Work centre,Processing time (h)"),
        TEXT.replace("A,2", ",2"),
        TEXT.replace("A,2", "A,2.0"),
        TEXT.replace("1.5", "\uff11\uff0e\uff15"),
        TEXT.replace(HEADER, f"{HEADER}\n-,(no.),-,(h)"),
        TEXT.replace(HEADER, '"Job\nnumber",OpNo,"Machine\nname","Run\ntime"'),
        TEXT.replace(HEADER, "Auftrag,Vorgang,Arbeitsplatz,Dauer [Std]"),
        TEXT.replace(HEADER, "N° OF,Opération,Poste de charge,Durée en heures"),
        TEXT.replace(HEADER, "Trabajo,Operación,Máquina,Tiempo de proceso"),
        TEXT.replace(HEADER, "工件号,工序,机器,加工时间"),
        TEXT.replace(HEADER, "Product,Order,Machine,Time"),
        TEXT.replace(HEADER, "Task,Step,Resource used,Time required"),
        f"{HEADER}\nA,2,mill,2\nB,1,mill,3\nA,1,Säge,1.5\n",
    ],
)
def test_spellings_of_one_table(saved, content):
    assert read(saved(content)) == SHOP


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (TEXT.encode("cp1252"), "read as Windows-1252"),
        ("Week 12\n" + TEXT, "line 1: the text above the header is ignored"),
        (TEXT.replace(HEADER, f"{HEADER},notes"), "column 'notes' is ignored"),
        (TEXT.replace(HEADER, f"{HEADER},Weight (kg)"), "column 'Weight .kg.' is ignored"),
        (TEXT.replace("mill,3", "MILL,3"), "line 4: 'mill' and 'MILL' are read as one machine"),
        (TEXT.replace("A,2", "a,2"), "line 3: 'A' and 'a' are read as one job"),
        (TEXT + "Subtotal,,,1\n" * 8, "line 10: so are 3 more"),
        (TEXT + "# one, two, three, four, five\n", "are taken for comments"),
        (TEXT + "Total,,,6.5\n", "line 5: 'Total 6.5' is taken for a note or a total"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(content, remark):
    instance, said = heard(content)
    assert instance == SHOP
    assert re.search(remark, said)


@pytest.mark.parametrize("name", ["mill.", "mi ll"])
def test_names_that_look_alike_get_a_warning(saved, name):
    with pytest.warns(InputWarning, match=f"line 4: 'mill' and '{name}' are read as two machines"):
        read(saved(TEXT.replace("mill,3", f"{name},3")))


@pytest.mark.parametrize(("first", "second"), [("n/a", "20"), ("op20", "op10")])
def test_row_order_gets_a_warning_where_numbers_suggest_another(saved, first, second):
    with pytest.warns(InputWarning, match="job A runs .* order"):
        read(saved(f"{HEADER}\nA,{first},m,1\nA,{second},m,1\n"))


def test_a_planner_s_table(cases):
    bracket, shaft, housing, flange = read(cases / "orders.csv").jobs
    assert bracket.operations[1].options == (("Mill 1", 60), ("Mill 2", 75))
    assert shaft.operation_names == [10, 20, 100]
    assert (housing.release, housing.due, bracket.weight, flange.name) == (10, 160, 2, "=Flange")


def test_named_operations_follow_the_rows(saved):
    (job,) = read(saved(f"{HEADER}\n007,weld,m,1\n007,cut,m,1\n")).jobs
    assert (job.name, job.operation_names, job.arcs) == ("007", ["weld", "cut"], None)


@pytest.mark.parametrize("name", ["ft10_routings.csv", "jobs_small.csv"])
def test_other_people_s_tables(shared_data, name):
    path = shared_data / "layouts" / name
    rows = list(csv.reader(path.read_text().splitlines()[1:]))
    jobs = read(path).jobs
    assert [
        [str(job.name), str(step.name), *map(str, *step.options)] for job in jobs for step in job.operations
    ] == rows


@pytest.mark.parametrize(("encoding", "machine"), [("cp1251", "Пила"), ("shift_jis", "旋盤"), ("cp1250", "Piła")])
def test_other_code_pages(saved, encoding, machine):
    assert machine in read(saved(TEXT.replace("Säge", machine).encode(encoding)), encoding=encoding).machines


def test_other_headings_are_mapped(saved):
    path = saved(TEXT.replace(HEADER, "What,When,Where,How long (h)"), "shop.csv")
    with pytest.raises(InputError, match="found 'What', .* give --column NAME=HEADER"):
        read(path)
    columns = {"job": "what", "operation": "When", "machine": "Where", "duration": "how long"}
    assert read(path, columns=columns) == SHOP
    with pytest.raises(InputError, match="no column is headed 'Promised', as --column says"):
        read(path, columns={**columns, "due": "Promised"})


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,time\nA,saw,1\nA,mill,2\nB,saw,3",
        "job,operation,sequence,machine,time\nA,cut,2,mill,2\nA,cut,1,saw,1\nB,cut,1,saw,3",
        "job,task,order,machine,time\nA,face,2,mill,2\nA,cut,1,saw,1\nB,cut,1,saw,3",
        "product,order,step,machine,time\nx,7,1,saw,1\nx,7,2,mill,2\nx,8,1,saw,3",
        "job,step,work centre,machine,time\nA,1,hall,saw,1\nA,2,hall,mill,2\nB,1,hall,saw,3",
        "Job,Machine 1,Time 1,Machine 2,Time 2\nA,saw,1,mill,2\nB,saw,3,,\nTotal,,4,,2",
        "Job,Machine,Time,Machine,Time\nA,saw,1,mill,2\nB,saw,3,-,-",
    ],
)
def test_cells_decide_where_headings_do_not(text):
    instance, _ = heard(text)
    assert routes_of(instance) == [[("saw", 1), ("mill", 2)], [("saw", 3)]]
    assert instance.num_operations == 3


def test_a_column_can_be_left_out():
    instance, said = heard(f"{HEADER},deadline\nA,1,m,1,5\nA,2,m,1,6", columns={"due": None})
    assert instance.jobs[0].due is None
    assert "column 'deadline' is ignored" in said


def test_operations_keep_their_names_beside_their_numbers():
    instance, _ = heard("job,operation,seq,machine,time\nA,weld,20,m,1\nA,cut,10,m,1")
    assert instance.jobs[0].operation_names == ["cut", "weld"]


@pytest.mark.parametrize(
    "text",
    [
        "job,op,M1,M2\nA,1,3,4\nA,2,-,5",
        "job,op,M1,M2\nA,1,3,4\n,2,0,5",
        "job,op,Machine 1,Time 1,Machine 2,Time 2\nA,1,M1,3,M2,4\nA,2,M2,5,,",
        "job,op,machine,time\nA,1,M1,3\n,,M2,4\n,2,M2,5",
    ],
)
def test_ways_to_list_alternatives(text):
    assert heard(text)[0] == heard(f"{HEADER}\nA,1,M1,3\nA,1,M2,4\nA,2,M2,5")[0]


@pytest.mark.parametrize(
    ("rows", "remark"),
    [
        ("A,1,M1/M2,1", "'M1/M2' is read as a list of machines"),
        ("A,1,Wash/Dry,1", "'Wash/Dry' is read as the name of one machine"),
        ("A,cut,m,1\nA,weld,n,1\nA,cut,o,1", "line 4: job A has 'cut' again"),
        ("A,1,1,1\nA,2,2,1\nA,3,3,1\nA,4,tbd,1", "line 5: 'tbd' is read as a machine"),
        ("A,1,n/a,1", "'n/a' is read as the name of a machine"),
        ("A,1,m,1\na,1,n,1", "'A' and 'a' are read as two jobs"),
    ],
)
def test_what_may_be_meant_otherwise_is_said(rows, remark):
    assert remark in heard(f"{HEADER}\n{rows}")[1]


def test_too_many_rows_are_refused_but_empty_ones_at_the_end_do_not_count(saved):
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        read(saved(TEXT + "A,1,m,1\n" * 10**6))
    assert read(saved(TEXT + ",,,\n" * 2**20)) == SHOP


def test_after_gives_arcs(saved):
    (job,) = read(saved(f"{HEADER},after\nA,join,m,1,left; right\nA,left,m,1,\nA,right,m,1,\n")).jobs
    assert (job.operation_names, job.arcs) == (["join", "left", "right"], ((1, 0), (2, 0)))


def test_arcs_that_leave_one_route_put_the_job_in_route_order(saved):
    (job,) = read(saved(f"{HEADER},after\nA,1,m,1,2\nA,2,m,1,\n")).jobs
    assert (job.operation_names, job.arcs) == ([2, 1], None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER, "line 1: the table has a header but no rows"),
        ("job,step,duration\nA,1,1", "line 1: no column is headed machine; give --column machine=HEADER"),
        (f"{HEADER},run time\nA,1,m,1,1", "line 1: the columns 'duration' and 'run time' both mean .* --column"),
        (f"{HEADER},seq\nA,1,m,1,2\nA,2,m,1,1", "line 1: .* both mean `operation`; choose with --column"),
        ("order,part,step,machine,time\nA,x,1,m,1\nA,y,1,n,1\nB,x,1,m,1", "both mean `job`"),
        (f"{HEADER}\nA,1,m", "line 2: the duration is missing"),
        (f"{HEADER}\nA,1,#N/A,1", "line 2: the machine is the spreadsheet error #N/A"),
        (f"{HEADER}\nA,1,m,1,5", "line 2: the row has 5 cells"),
        (f"{HEADER}\nA,1,m,-1", "line 2: the duration must not be negative"),
        (f'{HEADER}\nA,1,m,"1', "line 2: a quotation mark"),
        ("job,machine,time,after\nA,m,1,\nA,m,1,1", "`after` needs a column that names the operations"),
        (f"{HEADER}\nA,1,m,1\nA,2", "line 3: the machine is missing"),
        (f'{HEADER}\nA,1,"m,1\nA,2,m,1', "line 2: a quotation mark"),
        (f"{HEADER}\nA,1,m,1\nA,1,m,2", "line 3: .* lists machine m twice"),
        (f"{HEADER}\nA,1,m,1\nA,2,m,1\n,3,m,1", "line 4: the job is missing"),
        (f"{HEADER},due\nA,1,m,1,5\nA,2,m,1,6", "line 3: the due date of job A is 6 here, but 5 on line 2"),
        (f"{HEADER},after\nA,1,m,1,9", "line 2: `after` names '9'"),
        (f"{HEADER}\nA,1,m,1.250".replace(",", ";"), "line 2: the duration 1.250 can be read two ways"),
    ],
)
def test_refusals_name_the_line_and_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_steps_in_scientific_notation_are_numbers_and_set_the_order(saved):
    shop = read(saved("job,step,machine,duration\nA,2.0E+01,Mill,4\nA,1.00E+01,Saw,3\n", "shop.csv"))
    assert list(shop.operation_names) == [("A", 10), ("A", 20)]


def test_durations_that_are_all_zero_get_a_warning(saved):
    with pytest.warns(InputWarning, match="every duration is 0; if they came from formulas"):
        assert read(saved(f"{HEADER}\nA,1,saw,0\nB,1,mill,0\n", "shop.csv")).num_jobs == 2
