"""Write the course for students: no solutions and no outputs, with the manual that the lessons link to."""

import argparse
import shutil
from pathlib import Path

import nbformat

from course import COURSE, SOLUTION, lessons

_FOR_LECTURERS = "## For the lecturer"


def without_answers(lesson: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Each exercise gets an empty cell to work in."""
    cells = []
    for cell in lesson.cells:
        if cell.cell_type == "code":
            cells.append(nbformat.v4.new_code_cell(cell.source, id=cell.id))
            continue
        question, solutions = SOLUTION.subn("", cell.source)
        cells.append(nbformat.v4.new_markdown_cell(question, id=cell.id))
        if solutions:
            cells.append(nbformat.v4.new_code_cell(id=f"{cell.id}-answer"))
    return nbformat.v4.new_notebook(cells=cells, metadata=lesson.metadata)


def write_copy(folder: Path) -> None:
    (notebooks := folder / "notebooks").mkdir(parents=True)
    for path in lessons():
        nbformat.write(without_answers(nbformat.read(path, as_version=4)), notebooks / path.name)
    for table in COURSE.glob("*.csv"):
        shutil.copy(table, notebooks)
    syllabus = (COURSE / "README.md").read_text(encoding="utf-8").partition(_FOR_LECTURERS)[0]
    (notebooks / "README.md").write_text(syllabus, encoding="utf-8")
    for name in ("docs", "data"):
        shutil.copytree(COURSE.parent / name, folder / name, ignore=shutil.ignore_patterns("site"))
    shutil.copy(COURSE.parent / "LICENSE", folder)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    folder = parser.parse_args(arguments).folder
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        parser.error(f"{folder} is not a new or empty folder, and may hold students' work. Name another.")
    write_copy(folder)
    print(f"The students' copy is in {folder}")


if __name__ == "__main__":
    main()
