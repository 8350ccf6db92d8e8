"""Saving runs and reading them back."""

from pathlib import Path

from netsim import files
from netsim.errors import InputError
from netsim.files import PathLike
from netsim.results.recorder import with_error
from netsim.results.run import Run

KIND, VERSION = "netsim run", 1
_TABLES = ("trace", "agents", "links", "events", "start")


def save_run(run: Run, path: PathLike) -> None:
    """The .npz is the whole record. Beside it, a folder gets extracts that other tools open."""
    path = Path(path)
    meta = {"status": run.status, "reason": run.reason, "config": run.config, "facts": run._facts}
    arrays = {"x": run.x, "x_star": run.x_star}
    arrays |= {f"{table}/{name}": values for table in _TABLES for name, values in run._tables[table].items()}
    files.write_archive(_archive(path), KIND, VERSION, meta, arrays)
    if path != _archive(path):
        extract = {"format": f"{KIND} summary", "version": VERSION, **run.summary(), "config": run.config}
        files.write_text(path / "summary.json", files.to_json(extract) + "\n")
        files.write_text(path / "trace.csv", run.trace.to_csv(index=False))
        if (page := path / "report.html").exists():
            run.report(page)  # or it would go on showing the run that was replaced


def load_run(path: PathLike) -> Run:
    """Read a run from the folder or the .npz file that `Run.save` or `netsim run --out` wrote."""
    path = Path(path) if Path(path).is_file() else _archive(Path(path))
    meta, arrays = files.read_archive(path, KIND, VERSION)
    tables = {
        table: {name.partition("/")[2]: values for name, values in arrays.items() if name.startswith(f"{table}/")}
        for table in _TABLES
    }
    try:
        tables["trace"] = with_error(tables["trace"])
        return Run(
            meta["status"],
            meta["reason"],
            arrays["x"],
            arrays["x_star"],
            meta["config"],
            meta["facts"],
            tables,
        )
    except KeyError as missing:
        raise InputError(f"{path} is damaged: it lacks {missing}. Make it again.") from None


def _archive(path: Path) -> Path:
    return path if path.suffix == ".npz" else path / "run.npz"
