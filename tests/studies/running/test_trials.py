"""What a trial's key covers."""

import pytest

from netsim.studies.running import trials


@pytest.mark.parametrize(
    ("name", "counts"), [("streams.py", True), ("new/part/__init__.py", True), ("views/style.py", False)]
)
def test_any_source_but_that_of_figures_changes_the_keys(tmp_path, monkeypatch, name, counts):
    monkeypatch.setattr(trials.resources, "files", lambda package: tmp_path)
    file, digests = tmp_path / name, set()
    file.parent.mkdir(parents=True, exist_ok=True)
    for source in ("x = 1", "x = 2"):
        file.write_text(source)
        digests.add(trials.lab_digest.__wrapped__())
    assert len(digests) == 1 + counts
