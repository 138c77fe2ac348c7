import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_carries_its_data_and_templates(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    program = (
        "import stockbayes as sb; print(sb.__file__);"
        "print(sb.SSRA('sakhalin-crab').fit('sir', seed=1, draws=500)._repr_html_());"
        "from stockbayes.app.manual import manual_folder; print(*sorted(manual_folder().rglob('*')))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert output.startswith(str(tmp_path / "site"))
    assert "Converged" in output
    for name in ("index.md", "figures/ssra.png"):
        assert str(tmp_path / "site/stockbayes/shipped_docs" / name) in output
