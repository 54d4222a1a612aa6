import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

_PROGRAM = """
import json, os, remcompanion, matplotlib, platformdirs, pytensor
from remcompanion.model import jit
arviz = platformdirs.user_cache_path("arviz", "arviz")
arviz.mkdir()
folders = [jit.locations.kernels(), arviz.parent, pytensor.config.base_compiledir, matplotlib.get_configdir()]
print(json.dumps({str(folder): os.stat(folder).st_mode & 0o777 for folder in folders}))
assert jit._cache_folder().startswith(str(folders[0]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_without_a_home_to_write_in_the_caches_are_private_and_pass(tmp_path):
    (tmp_path / "file").touch()
    environment = {
        "HOME": str(tmp_path / "file" / "home"),
        "TMPDIR": str(tmp_path),
        "PATH": os.environ["PATH"],
    }
    done = subprocess.run([sys.executable, "-c", _PROGRAM], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("\n") == 1 and "NUMBA_CACHE_DIR" in done.stderr
    folders = json.loads(done.stdout)
    assert {(Path(folder).parent, mode) for folder, mode in folders.items()} == {(tmp_path, 0o700)}
    assert os.listdir(tmp_path) == ["file"]
