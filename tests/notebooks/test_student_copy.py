"""The students' copy has every question and no solution."""

import re

import nbformat
import pytest

from course import lessons, solutions
from student_copy import main


def test_it_has_the_questions_and_working_links_but_no_solutions_or_outputs(tmp_path):
    main([str(tmp_path)])
    for path in lessons():
        lesson, copy = (nbformat.read(each, as_version=4) for each in (path, tmp_path / "notebooks" / path.name))
        nbformat.validate(copy)
        text = "\n".join(cell.source for cell in copy.cells)
        assert "Solution" not in text
        assert [each for each in solutions(lesson) if each in text] == []
        assert not any(cell.get("outputs") for cell in copy.cells)
        code, kept = ([cell.source for cell in each.cells if cell.cell_type == "code"] for each in (lesson, copy))
        assert kept == [*code, "", "", ""]
        assert re.findall(r"^\*\*(\d)\.\*\* \S", text, re.MULTILINE) == ["1", "2", "3"]
        for link in re.findall(r"\]\(([^):#]+\.\w+)[)#]", text):
            assert (tmp_path / "notebooks" / link).exists(), (path.name, link)
    assert "student_copy" not in (tmp_path / "notebooks/README.md").read_text(encoding="utf-8")


def test_it_never_writes_over_students_work(tmp_path, capsys):
    (tmp_path / "mine.ipynb").write_text("work")
    with pytest.raises(SystemExit, match="2"):
        main([str(tmp_path)])
    assert "not a new or empty folder" in capsys.readouterr().err
    assert [each.name for each in tmp_path.iterdir()] == ["mine.ipynb"]
