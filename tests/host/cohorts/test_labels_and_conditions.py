"""Where labels come from, how that is told, and which recordings are taken."""

import json

import pytest

from eegscreen.cohorts import CohortOptions, load_cohort
from eegscreen.errors import InputError
from support.cohort_trees import touch
from support.recording_files import write_text, write_workbook


def labels(path, **options):
    return {e.subject: e.label for e in load_cohort(path, CohortOptions(**options)).entries}


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        labels(path, **options)
    return str(caught.value)


@pytest.fixture
def bids(tmp_path):
    def write(*cells, about=None, header="participant_id\tgroup", names=("task-rest",)):
        people = [f"sub-{number}" for number in range(len(cells))]
        touch(tmp_path, *(f"{p}/eeg/{p}_{name}_eeg.edf" for p in people for name in names))
        rows = (f"{person}\t{cell}" for person, cell in zip(people, cells, strict=True))
        write_text(tmp_path / "participants.tsv", "\n".join((header, *rows)))
        if about is not None:
            write_text(tmp_path / "participants.json", json.dumps({header.split("\t")[1]: about}))
        return tmp_path

    return write


@pytest.mark.parametrize(
    "about",
    [
        {"Levels": {"0": "Schizophrenia", "1": "no history of psychosis; healthy"}},
        {"Levels": {"0": {"Description": "first-episode psychosis"}, "1": {"Description": "HC"}}},
        {"levels": {"0": "patient", "1": "Healthy controls matched to the schizophrenia group"}},
        {"Levels": {"0": "patients with schizophrenia", "1": "non-psychiatric control"}},
        {"Levels": {"SZ": 0, "control": 1}},
        {"Description": "Group: 0 = schizophrenia, 1 = control"},
        {"Description": "patient (0) or control (1)"},
        {"Description": "Patients are coded as 0 and controls as 1"},
        {"Levels": [{"0": "SZ"}, {"1": "HC"}]},
        {"Description": "The group", "0": "SZ", "1": "HC"},
        {"Levels": {"0": "Patients, matched to healthy controls", "1": "Controls"}},
    ],
)
def test_participants_json_says_what_the_numbers_mean(bids, about):
    folder = bids(0, 1, about=about)
    assert labels(folder) == {"sub-0": 1, "sub-1": 0}
    assert "participants.json" in load_cohort(folder).notes[0]
    assert labels(folder, patient_label="1", control_label="0") == {"sub-0": 0, "sub-1": 1}


@pytest.mark.parametrize("wrap", [lambda x: {"columns": {"group": x}}, lambda x: [{"group": x}]])
def test_levels_are_found_inside_a_list_or_another_key(bids, tmp_path, wrap):
    content = wrap({"Levels": {"0": "SZ", "1": "HC"}})
    write_text(tmp_path / "participants.json", json.dumps(content))
    assert labels(bids(0, 1)) == {"sub-0": 1, "sub-1": 0}


def test_levels_under_a_name_that_the_table_lacks_are_not_passed_over(bids, tmp_path):
    content = {"diagnosis": {"Levels": {"0": "SZ", "1": "HC"}}}
    write_text(tmp_path / "participants.json", json.dumps(content))
    assert labels(bids(0, 1)) == {"sub-0": 1, "sub-1": 0}


def test_one_described_number_confirms_the_usual_reading_or_needs_the_flags(bids):
    assert labels(bids(0, 1, about={"Description": "1 if a patient"})) == {"sub-0": 0, "sub-1": 1}
    for text in ("1 if the participant is a healthy control, 0 otherwise", "Group (1=control)"):
        assert "--patient-label" in refusal(bids(0, 1, about={"Description": text}))


def test_levels_also_explain_letters_and_find_a_column_of_any_name(bids):
    about = {"Levels": {"A": "control", "B": "schizophrenia"}}
    folder = bids("A", "B", about=about, header="participant_id\tarm")
    assert (
        labels(folder) == labels(folder, patient_label="schizophrenia") == {"sub-0": 0, "sub-1": 1}
    )


@pytest.mark.parametrize(
    "levels",
    [
        {"0": "healthy", "1": "bipolar disorder with psychosis", "2": "schizophrenia"},
        {"0": "healthy", "1": "unaffected sibling of a patient", "2": "schizophrenia"},
        {"0": "group A", "1": "group B"},
        {"0": "schizophrenia present", "1": "schizophrenia absent"},
        {"0": "schizophrenia", "1": "schizophrenia-free"},
        {"0": "healthy", "1": "schizotypal controls", "2": "schizophrenia"},
        {"0": "no schizophrenia in the family", "1": "healthy"},
    ],
)
def test_a_number_that_the_levels_leave_unclear_needs_the_flags(bids, levels):
    message = refusal(bids(*levels, about={"Levels": levels}))
    assert "--patient-label" in message
    assert levels["1"] in message


def test_a_broken_participants_json_matters_only_for_numbers(bids, tmp_path):
    write_text(tmp_path / "participants.json", '{"group": ')
    assert labels(bids("HC", "SZ")) == {"sub-0": 0, "sub-1": 1}
    assert "no valid JSON" in refusal(bids(0, 1))
    assert labels(tmp_path, patient_label="0", control_label="1") == {"sub-0": 1, "sub-1": 0}


def test_bare_numbers_are_told_and_plain_words_are_not(bids, tmp_path):
    assert load_cohort(bids("HC", "SZ")).notes == ()
    assert '"0" as control, "1" as patient' in load_cohort(bids(0, 1)).notes[0]
    touch(tmp_path, "a.edf", "b.edf")
    manifest = write_text(tmp_path / "list.csv", "file,subject,label\na.edf,a,1\nb.edf,b,0\n")
    assert '"0" as control, "1" as patient' in load_cohort(manifest).notes[0]


@pytest.mark.parametrize(
    ("closed", "opened"),
    [
        ("task-restEC", "task-restEO"),
        ("task-rest_acq-EC", "task-rest_acq-EO"),
        ("task-rest_acq-eyesclosed", "task-rest_acq-eyesopen"),
        ("task-RestingStateEyesClosed", "task-RestingStateEyesOpen"),
        ("task-EyesClosed", "task-EyesOpen"),
        ("task-restclosed", "task-restopen"),
        ("task-rest", "task-restEO"),
        ("task-REC", "task-REO"),
        ("task-rest_acq-EC64ch", "task-rest_acq-EO64ch"),
        ("task-rest_acq-dryEyesClosed", "task-rest_acq-dryEyesOpen"),
        ("task-restECmorning", "task-restEOmorning"),
        ("task-rsEEGec", "task-rsEEGeo"),
        ("task-restAugenZu", "task-restAugenAuf"),
        ("ses-EC_task-rest", "ses-EO_task-rest"),
    ],
)
def test_rest_with_open_eyes_is_left_out_unless_it_is_asked_for(bids, closed, opened):
    folder = bids("HC", "SZ", names=(closed, opened, "task-oddball"))

    def taken(condition):
        entries = load_cohort(folder, CohortOptions(condition=condition)).entries
        return {entry.path.name[len("sub-0_") : -len("_eeg.edf")] for entry in entries}

    assert (taken(None), taken("rest"), taken("eyes open")) == ({closed}, {closed}, {opened})
    assert "open eyes" in load_cohort(folder).notes[-1]


@pytest.mark.parametrize("column", ["condition", "eyes"])
def test_a_manifest_does_not_pool_open_and_closed_eyes_either(tmp_path, column):
    touch(tmp_path, "a.edf", "b.edf", "c.edf")
    rows = "a.edf,a,SZ,closed\nb.edf,a,SZ,open\nc.edf,c,HC,\n"
    path = write_text(tmp_path / "list.csv", f"file,subject,label,{column}\n{rows}")
    cohort = load_cohort(path)
    assert [entry.path.name for entry in cohort.entries] == ["a.edf", "c.edf"]
    assert "open eyes" in cohort.notes[-1]
    assert len(load_cohort(path, CohortOptions(condition="all")).entries) == 3


def test_a_cohort_with_only_open_eyes_is_taken_and_says_so(bids):
    cohort = load_cohort(bids("HC", "SZ", names=("task-restEO", "task-oddball")))
    assert (len(cohort.entries), cohort.notes[-1]) == (2, "The eyes were open in restEO.")


@pytest.mark.parametrize("row", ["sub-1  SZ\t42", "sub-1 SZ 42", "sub-1\tSZ    42", "sub-1,SZ,42"])
def test_a_row_typed_with_spaces_for_a_tab_is_read(bids, row):
    table = bids("HC", "SZ") / "participants.tsv"
    write_text(table, f"participant_id\tgroup\tage\nsub-0\tHC\t41\n{row}\n")
    assert [(e.label, e.age) for e in load_cohort(table).entries] == [(0, 41), (1, 42)]
    write_text(table, "participant_id\tgroup\tage\nsub-0\tHC\t41\nsub-1\t42\n")
    assert "line 3 has 2 cells" in refusal(table)


def test_a_space_for_a_later_tab_does_not_pass_for_a_missing_label(bids):
    assert "line 3 has 2 cells" in refusal(
        bids("4\tHC", "5 SZ", header="participant_id\tage\tgroup")
    )


@pytest.mark.parametrize("name", ["participant_ids", "ID_participant", "Pat_ID", "PID", "Proband"])
def test_other_names_for_the_column_of_people(bids, name):
    assert labels(bids("HC", "SZ", header=f"{name}\tgroup")) == {"sub-0": 0, "sub-1": 1}


def test_redcaps_rows_for_each_event_are_one_person(tmp_path):
    touch(tmp_path, "a.edf", "b.edf", "c.edf")
    rows = ["record_id,redcap_event_name,diagnosis,age,eeg_file", "1,enrol,SZ,30,", "1,v1,,,a.edf"]
    rows += ["1,v2,,,b.edf", "2,enrol,HC,40,", "2,v1,,,c.edf", "2,v2,,,"]
    write_text(tmp_path / "Study_DATA.csv", "\n".join(rows))
    cohort = load_cohort(tmp_path)
    found = [(e.subject, e.label, e.age) for e in cohort.entries]
    assert (found, cohort.skipped) == ([("1", 1, 30), ("1", 1, 30), ("2", 0, 40)], ())


def test_a_column_for_people_goes_before_one_that_may_number_rows(tmp_path):
    touch(tmp_path, "a.edf", "b.edf")
    text = "id,record_id,patient_id,file,label\n1,1,P,a.edf,SZ\n2,2,P,b.edf,SZ\n"
    assert labels(write_text(tmp_path / "list.csv", text)) == {"P": 1}


def test_formulas_with_no_saved_values_are_named(tmp_path):
    touch(tmp_path, "a.edf")
    rows = [("file", "subject", "label"), ("a.edf", "a", '=IF(1,"SZ")')]
    assert "Open the workbook" in refusal(write_workbook(tmp_path / "list.xlsx", sheet=rows))


@pytest.mark.parametrize(
    ("files", "people"),
    [
        ("HC/a.edf SZ/b.edf SZ/README.txt SZ/notes.csv", {"a": 0, "b": 1}),
        ("Healthy_Controls/1.csv Patients/1.csv", {"Healthy_Controls/1": 0, "Patients/1": 1}),
        ("train/0/a.npy train/1/b.npy test/0/c.npy test/1/b.npy", {"a": 0, "b": 1, "c": 0}),
        ("data/normal/p1/x.edf data/normal/p1/y.edf data/sch/p2/x.edf", {"p1": 0, "p2": 1}),
        ("hc/h1_run-1.edf hc/h1_run-2.edf sz/s1(2).edf sz/s1.edf", {"h1": 0, "s1": 1}),
        ("hc/h1_1.edf hc/h1_2.edf hc/h2_1.edf sz/s_1.edf sz/s_2.edf", None),
        ("hc/a.vhdr hc/a.eeg hc/a.vmrk sz/b.EEG", {"a": 0, "b": 1}),
    ],
)
def test_folders_give_the_labels_and_names_give_the_people(tmp_path, files, people):
    touch(tmp_path, *files.split())
    assert labels(tmp_path) == (people or {"h1": 0, "h2_1": 0, "s_1": 1, "s_2": 1})
    assert "folders' names gave the labels" in load_cohort(tmp_path).notes[0]


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        ("train/{c}/{p}_1.edf test/{c}/{p}_2.edf", 8),
        ("train_data/{c}/{p}_1.edf test_data/{c}/{p}_2.edf", 8),
        ("{c}/session1/{p}.edf {c}/session2/{p}.edf", 8),
        ("{c}/{p}.edf {c}/{p}_2.edf", 8),
        ("{c}/raw/{p}.edf {c}/clean/{p}.edf", 8),
        ("{c}/01_tcp_ar/{p}.edf", 4),
        ("{c}/trial1_{p}.edf {c}/trial2_{p}.edf", 8),
        ("{c}/{p}R01.edf {c}/{p}R02.edf", 8),
        ("{c}/0000{n}_s001.edf {c}/0000{n}_s002.edf", 8),
        ("{c}/EC_{p}.edf {c}/EO_{p}.edf", 4),
        ("{c}_EC/{p}.edf {c}_EO/{p}.edf", 4),
        ("EC/{c}/{p}.edf EO/{c}/{p}.edf", 4),
    ],
)
def test_four_people_are_four_however_their_files_are_nested(tmp_path, names, taken):
    for number, group in enumerate(("HC", "HC", "SZ", "SZ")):
        touch(tmp_path, *names.format(c=group, p=f"p{number}", n=number).split())
    entries = load_cohort(tmp_path).entries
    assert (len({entry.subject for entry in entries}), len(entries)) == (4, taken)


def test_a_table_in_a_class_folder_is_taken_or_listed(tmp_path):
    touch(tmp_path, "hc/a.csv", "sz/b.edf", "sz/c.csv", "docs/ages.csv")
    assert labels(tmp_path) == {"a": 0, "b": 1}
    assert [file.name for file, _ in load_cohort(tmp_path).skipped] == ["c.csv"]


def test_class_folders_keep_open_eyes_apart_and_never_guess_a_class(tmp_path):
    touch(tmp_path, "hc/H S1 EC.edf", "hc/H S1 EO.edf", "sz/EC/s1.edf", "sz/EO/s1.edf")
    found = [(e.subject, e.condition) for e in load_cohort(tmp_path).entries]
    assert found == [("H S1", "eyes closed"), ("s1", "eyes closed")]
    touch(tmp_path, "depression/d1_EC.edf")
    assert '"depression" could mean' in refusal(tmp_path)
    assert labels(tmp_path, patient_label="depression", control_label="hc") == {"d1": 1, "H S1": 0}


@pytest.mark.parametrize(
    ("name", "patients", "controls", "files", "told"),
    [
        ("levels_a", 4, 2, 6, "participants.json"),
        ("open_eyes_a", 3, 3, 6, "restEO"),
        ("short_row_a", 3, 2, 5, ""),
        ("id_column_a", 2, 2, 4, ""),
        ("class_folders_a", 3, 3, 6, "folders' names"),
    ],
)
def test_layouts_of_public_cohorts(cli, shared, name, patients, controls, files, told):
    [found] = cli("inspect", shared / "cohort-files" / name, "--json").json
    assert (found["patients"], found["controls"], found["files"]) == (patients, controls, files)
    assert told in " ".join(found["notes"])


def test_a_real_workbook_of_unsaved_formulas(shared):
    assert "and save it" in refusal(shared / "cohort-files/formulas_a/list.xlsx")
