import random
import warnings

import pytest

from jaxshop.formats.errors import InputWarning
from jaxshop.formats.instances.read import read
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance

pytestmark = pytest.mark.filterwarnings("error")
TEXT = "2 2\n0 3 1 4\n1 5 0 6\n"
SHOP = Instance.from_routes([[(0, 3), (1, 4)], [(1, 5), (0, 6)]])


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.strip(),
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\t"),
        TEXT.replace(" ", "\u00a0"),
        "# a shop\n\n 2 2 # sizes\n0 3.0 1 4 -1 -1\n\n1 5 0 6\n",
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
    ],
)
def test_spellings_of_one_shop(saved, content):
    assert read(saved(content)) == SHOP


def test_machines_keep_their_numbers_and_the_file_names_the_shop(saved):
    shop = read(saved("1 2\n2 3 1 4\n", "mine.txt"))
    assert (shop.machines, shop.name) == ((1, 2), "mine")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("# nothing\n", "only comments"),
        ("hello\n", "line 1: expected `jobs machines`"),
        ("0 2\n", "line 1: expected the numbers of jobs and machines"),
        ("1000 2\n0 1\n", "line 2: the file ends after 1 of the 1000 jobs"),
        (TEXT + "0 1\n", "line 4: more follows the 2 jobs"),
        ("1 2\n0 x\n", "line 2: a duration must be a number, not 'x'"),
        ("1 2\n0 nan\n", "line 2: a duration must be a number"),
        ("1 2\n0 1e30\n", "line 2: a duration '1e30' is out of range"),
        ("1 2\n0 1,250\n", "line 2: a duration 1,250 can be read two ways"),
        ("1 2\n3 1\n", "line 2: there is no machine 3"),
        ("2 2\n0 1 1 1\n2 1\n", r"line 3: machine 0 \(line 2\) and machine 2"),
        ("1 2\n-1 -1\n", "line 2: a job has no operations"),
        (b"\x00\x01\x02\x03", "not a text file"),
    ],
)
def test_refusals_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_a_file_that_seems_cut_off_gets_a_warning(saved):
    with pytest.warns(InputWarning, match="line 4: .* cut off"):
        read(saved("3 2\n0 3 1 4\n1 5 0 6\n0 1"))


@pytest.mark.parametrize("name", ["padded.txt", "orders.csv", "assembly.csv"])
def test_damaged_files_are_read_or_refused_in_one_line(saved, cases, name):
    draw, refusals = random.Random(name), []
    for _ in range(200):
        data = bytearray((cases / name).read_bytes())
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(data))
            data[at : at + draw.randrange(4)] = bytes(draw.choices(b'019-.,;"e #\n\r\0\xff', k=draw.randrange(3)))
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                read(saved(bytes(data)))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(refusal.isprintable() for refusal in refusals)
