"""What Binder does with the last commit, short of Docker: the set-up, JupyterLab, and a chapter run in it."""

import json
import secrets
import subprocess
import time

import pytest

CHAPTER = "02_methodology"
BINDERS_OWN = ("notebook==7.4.7", "jupyterlab==4.4.10")  # in its image before our requirements
LAB_ON_LOOPBACK = [
    *("jupyter", "lab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.expose_app_in_browser=True",
]


@pytest.fixture(scope="module")
def clone(new_clone):
    return new_clone()


@pytest.fixture(scope="module")
def image(new_machine, clone):
    machine = new_machine("binder")
    machine.run("pip", "install", "--no-deps", *BINDERS_OWN)
    machine.run("pip", "install", "--requirement", "binder/requirements.txt", cwd=clone)
    machine.run("binder/postBuild", cwd=clone)
    return machine


@pytest.fixture
def lab(image, clone):
    """The address and the token of a running JupyterLab."""
    token = secrets.token_hex()
    variables = image.variables | {"JUPYTER_TOKEN": token}
    with subprocess.Popen(["binder/start", *LAB_ON_LOOPBACK], cwd=clone, env=variables) as server:
        try:
            yield address_of(server, image), token
        finally:
            server.terminate()


def address_of(server, image):
    for _ in range(120):
        time.sleep(1)
        assert server.poll() is None, "JupyterLab has stopped."
        for record in image.folder.glob(f"jupyter_data_dir/runtime/jpserver-{server.pid}.json"):
            return json.loads(record.read_text())["url"]
    raise TimeoutError("JupyterLab did not start.")


def compiled(image):
    return {path: path.stat().st_mtime for path in image.folder.glob("xdg_cache_home/remcompanion/**/*.nbc")}


def test_no_package_conflicts_with_another(image):
    image.run("pip", "check")


def test_the_button_opens_a_notebook_that_runs_without_compiling(image, lab, tab):
    (address, token), warmed = lab, compiled(image)
    tab.goto(f"{address}lab/tree/notebooks/{CHAPTER}.py?token={token}")
    notebook = "window.jupyterapp?.shell.currentWidget"
    tab.wait_for_function(f"{notebook}?.sessionContext?.session?.kernel?.status === 'idle'")
    tab.get_by_role("menuitem", name="Run", exact=True).click()
    tab.get_by_text("Run All Cells", exact=True).click()
    cells = f"{notebook}.model.toJSON().cells.filter(cell => cell.cell_type === 'code')"
    failed = "cell.outputs.some(output => output.output_type === 'error')"
    ended = f"{cells}.at(-1).execution_count || {cells}.some(cell => {failed})"
    tab.wait_for_function(ended, polling=1000, timeout=900_000)
    outputs = tab.evaluate(f"{cells}.flatMap(cell => cell.outputs)")
    assert [output["evalue"] for output in outputs if output["output_type"] == "error"] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert warmed and compiled(image) == warmed
