import pytest

from support.running import cli

GOOD = ",A,B,C\nA,0,5,7\nB,5,0,9\nC,7,9,0"
NUMBERED = "0,1,2,3,4\n1,0,50,70,60\n2,50,0,90,80\n3,70,90,0,75\n4,60,80,75,0"


def checked(tmp_path, keys="", **files):
    files = {"distances": GOOD, **files}
    lines = [f"{key} = '{key[0]}.csv'" for key in files]
    for key, content in files.items():
        (tmp_path / f"{key[0]}.csv").write_text(content)
    costs = "" if "costs" in files or "cost" in files.get("nodes", "") else "costs = 1"
    head = ["extends = 'auto'", "[problem]", "use = 'hub-covering'", "alpha = 1", "theta = 9"]
    (tmp_path / "r.toml").write_text("\n".join([*head, *lines, costs, keys]))
    return cli("check", tmp_path / "r.toml")


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("distances", GOOD.replace("0,9", "0,n/a"), "d.csv, row 3 (B), column 4 (C): 'n/a' is not"),
        ("distances", GOOD.replace("0,9", "0,-9"), "row 3 (B), column 4 (C): the distance -9 is"),
        ("distances", GOOD.replace("0,9", "0,-"), "row 3 (B), column 4 (C): '-' is not"),
        ("distances", GOOD.replace("9", ""), "row 3 (B), column 4 (C): is blank"),
        ("distances", GOOD.replace("C", "a"), "row 4, column 1: the name 'a' is also at row 2"),
        ("distances", GOOD.replace("\nC", "\nD"), "row 4, column 1: 'D' is not in the header"),
        ("distances", GOOD.rpartition("\n")[0], "row 1, column 4: 'C' is not in the rows"),
        ("distances", "0,5,7,1,2\n5,0,9,1,2\n7,9,0,1,2", "3 rows and 5 columns"),
        ("distances", "0,2.5,7\n0,0,5,7\n2.5,5,0,9\n7,7,n/a,0", "row 4 (7), column 3 (2.5): "),
        ("distances", "0,5,7\n5,0,x\n7,9,0", "row 2, column 3: 'x' is not"),
        ("distances", "node,1,2,3\n1,0,5,7\n2,5,0,9", "'3' is not in the rows"),
        ("distances", NUMBERED, 'layout = "labelled"'),
        ("distances", "n/a,7,5,9,6\n7,0,6,5,8\n5,6,0,7,9\n9,5,7,0,6\n6,8,9,6,0", "layout"),
        ("distances", "from,to,km\nA,B,5\nB,C,9", "no row gives the distance from A to C"),
        ("distances", "from,to,km\nA,B,5\nA,B,6", "row 2 (A to B), column 3: another row"),
        ("distances", "from,to,km\nA,B,5\nA,C,\nB,C,1", "row 3 (A to C), column 3: is blank"),
        ("distances", "from,to,road,rail\nA,B,5,6", "'distance_column'"),
        ("distances", ",340,101,205\n340,,10,20\n101,10,,15\n205,20,15,", "layout"),
        ("distances", ",A,B,C\nA,0,5,7\nB,5,0,9\nC,7,0", "row 4, column 4: is blank, and this row"),
        ("distances", "from,to,km\nA,B,1,200\nA,C,5\nB,C,9", "row 2, column 4: this row has more"),
        ("distances", "A,B,n/a\nB,A,5\nA,C,7\nB,C,9\nC,A,7\nC,B,9", "row 1 (A to B), column 3"),
        ("costs", "City,cost\nA,1,200\nB,950\nC,1,300", "row 2, column 3: this row has more cells"),
        ("distances", "3\n0 5 7\n5 0 9\n7 9", "CAB layout has 18"),
        ("distances", "EDGE_WEIGHT_TYPE: XRAY1\nNODE_COORD_SECTION\n1 0 0", "is XRAY1, and only"),
        ("nodes", "name,lat,lon\nA,1,1\nB,91,1\nC,1,1", "row 3 (B), column 2 (lat): the latitude"),
        ("nodes", "name,lat,lon\nA,1,1\nB,1,1\nC", "row 4 (C), column 3 (lon): is blank"),
        ("nodes", "name,lat,lon\nA,1,1\nB,1,1\n,1,1", "n.csv, row 4, column 1: is blank"),
        ("nodes", "name,lat\nA,1\nB,1\nC,1", "one column for longitude"),
        ("nodes", "A,1,1\nB,1,1\nC,1,1", "no header"),
        ("nodes", "name,x,y\nA,1,1\nB,1,1", "d.csv, row 1, column 4: 'C' is not in n.csv"),
        ("costs", "node,cost\nA,1\nB,2\nCC,3", "c.csv, row 4, column 1: 'CC' is not in d.csv. Did"),
        ("costs", "node,cost\nA,1\nB,-inf\nC,3", "row 3 (B), column 2 (cost): the cost -inf"),
        ("costs", "node,A,B,C\ncost,1,-2,3", "row 2 (cost), column 3 (B): the cost -2"),
        ("costs", "node,cost\n1,1\n2,2\n3,3", "add a column 'id'"),
        ("costs", "5\n6", "c.csv has 2 nodes, and d.csv has 3"),
        ("costs", "5,6,7\n8,9,4\n7,7,6", "cost_rows"),
    ],
)
def test_bad_data_gets_one_message_with_its_place(tmp_path, key, content, message):
    done = checked(tmp_path, **{key: content})
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert f"r.toml: [problem] '{key}'" in done.stderr


@pytest.mark.parametrize(
    ("files", "keys", "shown"),
    [
        ({"distances": NUMBERED}, "layout = 'labelled'", "4 nodes"),
        ({"distances": NUMBERED}, "layout = 'bare'", "5 nodes"),
        ({"distances": "from,to,road,rail\nA,B,5,6"}, "distance_column = 'Rail'", "from 6 to 6"),
        ({"costs": "5,6,7\n8,9,4\n7,7,6"}, "cost_rows = 'scenarios'", "a row per scenario"),
        ({"distances": "0;1.500\n1.500;0"}, "decimal = ','", "from 1500 to 1500"),
        ({"distances": "0,inf,3\n4,0,2\n3,2,0"}, "", "1 with no route, asymmetric in 1 pairs"),
    ],
)
def test_the_key_in_the_message_settles_the_question(tmp_path, files, keys, shown):
    assert shown in checked(tmp_path, keys, **files).stdout


@pytest.mark.parametrize(
    ("distances", "costs", "message"),
    [
        ("from,to,km\n1,2,5\n1,3,7\n2,3,9", "id,name,cost\n4,D,9\n1,A,5\n2,B,6", "'D' is not in"),
        (NUMBERED.replace("0,1", ",1", 1), "Knoten;Kosten\n3;7\n1;5\n1;6\n4;8", "'1' is also at"),
    ],
)
def test_one_wrong_id_does_not_make_a_table_join_by_position(tmp_path, distances, costs, message):
    assert message in checked(tmp_path, distances=distances, costs=costs).stderr


def test_a_guess_at_the_cost_columns_is_announced(tmp_path):
    done = checked(tmp_path, costs="City,People,Rent\nA,9,1\nB,9,2\nC,8,3")
    assert "2 scenario(s) were taken from 'People', 'Rent'" in done.stderr


def test_keys_that_disagree_on_the_number_of_scenarios_are_both_named(tmp_path):
    done = checked(tmp_path, "distance_factors = [1, 2, 3]", costs="A,1,2\nB,1,2\nC,1,2")
    assert "'costs' gives 2 scenarios, and 'distance_factors' gives 3" in done.stderr


@pytest.mark.parametrize("heading", ["cost_{}", "remark {}"])
def test_a_very_wide_table_of_costs_gets_an_answer(tmp_path, heading):
    """Work for each pair of columns would run into the suite's timeout."""
    width = 20_000
    lines = [",".join(["name", *map(heading.format, range(width))])]
    lines += [name + ",1" * width for name in "ABD"]
    done = checked(tmp_path, costs="\n".join(lines))
    assert (done.exit_code, "'D'" in done.stderr) == (2, True)
