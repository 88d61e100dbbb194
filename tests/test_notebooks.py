"""The notebooks and their solutions run with no C compiler, and every slider works at both ends.

Cells are plain Python, so they run in this process: twelve kernels would spend most of their time importing.
"""

import ast
import importlib
import json
import re
from pathlib import Path

import pytest

ipywidgets = pytest.importorskip("ipywidgets")

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
SOLUTIONS = [FOLDER / "solutions" / lesson.name for lesson in LESSONS]


def each_of(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(FOLDER).as_posix())


def cells(path, kind):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == kind]


def text(path, kind):
    return "\n".join("".join(cell["source"]) for cell in cells(path, kind))


def run(path):
    """Run each cell, and show the value of its last line as Jupyter would."""
    from IPython.core.formatters import DisplayFormatter

    namespace, formatter = {"__name__": "__main__"}, DisplayFormatter()
    for number, cell in enumerate(cells(path, "code"), 1):
        name, tree = f"{path.name}, code cell {number}", ast.parse("".join(cell["source"]))
        last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, name, "exec"), namespace)
        value = last and eval(compile(ast.Expression(last.value), name, "eval"), namespace)
        if value is not None:
            assert set(formatter.format(value)[0]) > {"text/plain"}, f"{name} shows only {value!r}"


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)


@pytest.fixture
def sliders(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("sliders")


@pytest.fixture
def shown(sliders, monkeypatch):
    """Each set of sliders that is displayed, as its controls, picture and caption."""
    found = []
    monkeypatch.setattr(
        sliders, "display", lambda box: found.append((box.children[0].children, *box.children[1:]))
    )
    return found


@each_of(LESSONS)
def test_a_lesson_runs_and_each_slider_moves_its_picture(path, shown):
    run(path)
    assert shown
    for controls, picture, caption in shown:
        for control in controls:
            first, pictures = control.value, set()
            for end in (False, True) if isinstance(first, bool) else (control.min, control.max):
                control.value = end  # an error in the callback is raised here
                pictures.add(bytes(picture.value))
                assert caption.value and not re.search(r"Warning|\bnan\b", caption.value), control
            assert len(pictures) == 2, control
            control.value = first


@each_of(SOLUTIONS)
def test_a_solution_checks_an_answer_to_each_exercise(path):
    asked = re.findall(r"^(\d)\. ", text(FOLDER / path.name, "markdown").split("## Exercises")[1], re.M)
    assert asked == re.findall(r"^## (\d)\. ", text(path, "markdown"), re.M)
    assert text(path, "code").count("assert ") >= len(asked) > 0
    run(path)


@each_of(LESSONS + SOLUTIONS)
def test_it_is_stored_without_outputs_and_its_links_lead_somewhere(path):
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells(path, "code"))
    links = re.findall(r"\]\(([^)]+)\)", text(path, "markdown"))
    assert links and all((path.parent / link).exists() for link in links)


def test_the_readme_lists_all_six():
    readme = (FOLDER / "README.md").read_text("utf-8")
    assert [f"({lesson.name})" in readme for lesson in LESSONS] == [True] * 6


def test_a_frame_leaves_nothing_behind_and_a_failure_hides_the_old_curves(sliders, shown):
    figure, (ax,) = sliders.panels(1)

    @sliders.sliders(figure, x=(0, 2, 1))
    def draw(x=1):
        ax.plot([0, 1], [0, x])
        return f"<{1 / x:g}>"

    (slider,), picture, caption = shown[0]
    first = bytes(picture.value)
    slider.value = 2
    with pytest.raises(ZeroDivisionError):
        slider.value = 0
    assert picture.layout.visibility == "hidden" and "by zero" in caption.value
    slider.value = 1
    assert (bytes(picture.value), picture.layout.visibility, caption.value) == (first, "visible", "&lt;1&gt;")
