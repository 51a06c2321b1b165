import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer import InputError
from odfviewer.io.layers.lookup_finding import find_lookup_table
from odfviewer.io.layers.lookup_table import Label, read_lookup_table

COLOURED = {1: Label("Left putamen", (255, 0, 51)), 1002: Label("Area 4", (0, 102, 255))}
PLAIN = {index: Label(label.name) for index, label in COLOURED.items()}
FSL = """<?xml version="1.0" encoding="ISO-8859-1"?>
<atlas><header><type>{}</type><images><summaryimagefile>/HO/HO-maxprob-thr25-2mm</summaryimagefile></images></header>
<data><label index="{}" x="1">Left putamen</label><label index="{}">Area 4</label></data></atlas>"""
TABLES = {
    "freesurfer": ("#No. Name R G B A\n\n1  Left putamen  255 0 51 0\n1002\tArea 4  0 102 255 0 # motor\n", COLOURED),
    "itk-snap": ('# IDX -R-\n 1 255 0 51 1 1 1 "Left putamen"\n1002 0 102 255 0.5 1 1 "Area 4"\n', COLOURED),
    "fsleyes": ("1 1.0 0.0 0.2 Left putamen\n1002 0.0 0.4 1.0 Area 4\n", COLOURED),
    "bids": ("index\tabbreviation\tname\tcolor\n1\tP\tLeft putamen\t#ff0033\n1002\tM\tArea 4\t#0066FF\n", COLOURED),
    "spreadsheet": ("My atlas;;;;\nName;ID;R;G;B\nLeft putamen;1;255;0;51\n;;;;\nArea 4;1.002;0;102;255\n", COLOURED),
    "bids without colours": ("index\tname\tcolor\n1\tLeft putamen\tn/a\n1002\tArea 4\tn/a\n", PLAIN),
    "spaces": ("index name\n1 Left putamen\n1002 Area 4\n", PLAIN),
    "tabs": ("1\tLeft putamen\r\n1002\tArea 4\r\n", PLAIN),
    "commas": ("1,Left putamen\n1002,Area 4\n", PLAIN),
    "mricron": ("1 Left putamen 7011\n1002 Area 4 2001\n", PLAIN),
    "fsl labels": (FSL.format("Label", 1, 1002), PLAIN),
    "fsl probabilities": (FSL.format("Probabilistic", 0, 1001), PLAIN),
    "numbered names": ("1 Network 1\n2 Network 2\n", {1: Label("Network 1"), 2: Label("Network 2")}),
    "commas in names": ("1 Gyrus, front\n2 Gyrus, back\n", {1: Label("Gyrus, front"), 2: Label("Gyrus, back")}),
    "cerebra": (
        'Mindboggle ID,Label Name,RH Label,LH Labels,Notes\n12,Putamen,21,72,"filled, by hand"\n',
        {72: Label("Left Putamen"), 21: Label("Right Putamen")},
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_every_layout(tmp_path, name, encoding):
    text, labels = TABLES[name]
    (tmp_path / "t.txt").write_bytes(text.encode(encoding))
    assert read_lookup_table(tmp_path / "t.txt") == labels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 0 0\n0 1 0\n", "no names"),
        ("x,y,z\n1,0,0\n0,1e-3,-0.5\n", "no names"),
        ("Some notes\n", "no labels"),
        ("1 a\n2.5 b\n", "Line 2"),
        ("1 a 0 0 0 0\n2 b 300 0 0 0\n", "line 2"),
        ("<atlas>\n<data>", "line 2"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
)
def test_what_is_no_table_is_explained(tmp_path, text, cause):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(InputError, match=f"t.txt: .*{cause}"):
        read_lookup_table(tmp_path / "t.txt")


@given(st.sampled_from(sorted(TABLES)), st.integers(0, 200), st.text(' \t\n,;"#<.-1e9aß', max_size=4))
def test_a_slip_gives_labels_or_an_explanation(tmp_path, name, place, slip):
    text = TABLES[name][0]
    place %= len(text)
    (tmp_path / "t.txt").write_text(text[:place] + slip + text[place + 1 :], "utf-8")
    try:
        assert all(label.name for label in read_lookup_table(tmp_path / "t.txt").values())
    except InputError as error:
        assert error.path and error.fix


@pytest.mark.parametrize(
    ("image", "table"),
    [
        ("a/AAL.nii.gz", "a/AAL.nii.txt"),
        ("a/atlas.mif", "a/atlas_LUT.txt"),
        ("sub-1/anat/sub-1_desc-x_dseg.nii.gz", "desc-x_dseg.tsv"),
        ("HO/HO-maxprob-thr50-1mm.nii.gz", "Harvard.xml"),
        ("mri/aparc+aseg.mgz", "mri/FreeSurferColorLUT.txt"),
        ("mri/wmparc.mgz", "home/FreeSurferColorLUT.txt"),
    ],
)
def test_a_table_is_found_for_its_own_image_only(tmp_path, monkeypatch, image, table):
    monkeypatch.setenv("FREESURFER_HOME", str(tmp_path / "home"))
    (tmp_path / "dataset_description.json").write_text("{}")
    image, table = tmp_path / image, tmp_path / table
    for path in (image, table):
        path.parent.mkdir(parents=True, exist_ok=True)
    table.write_text(TABLES["fsl labels" if table.suffix == ".xml" else "tabs"][0])
    assert find_lookup_table(image) == table
    assert find_lookup_table(image.with_name("T1.mgz")) is None
    table.write_text("1 2 3\n")
    assert find_lookup_table(image) is None


def test_real_tables(data):
    path = find_lookup_table(data / "labels/aparc+aseg.mgz")
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    assert read_lookup_table(path) == {int(row[0]): Label(row[1], tuple(map(int, row[2:5]))) for row in rows[::-1]}
    cerebra = read_lookup_table(find_lookup_table(data / "labels/CerebrA.nii.gz"))
    assert sorted(cerebra) == list(range(1, 103)) and cerebra[94] == Label("Left_Cuneus")
