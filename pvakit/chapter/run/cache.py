"""Keep each run's result, and know when it still holds.

A result holds while the notebook's code and parameters, the library, the study's answers to
what the notebook asked, and any file that it opened or looked for are all unchanged. A notebook
that may have read something out of Python's sight is always run again. Each entry is one zip
file, whose checksums show damage. A damaged entry is simply a miss.
"""

import json
import zipfile
from collections.abc import Collection
from pathlib import Path

from pvakit.chapter.run.fingerprints import (
    answer_fingerprint,
    fingerprint,
)
from pvakit.chapter.run.plan import Result, Run, tags
from pvakit.paths import (
    code_digest,
    package_versions,
    path_fingerprint,
    path_kind,
    patiently,
    relative_name,
)
from pvakit.study.study import Study

_RECORD = "record.json"
_TAGS_THAT_ACT = ("parameters", "raises-exception", "skip-execution")


class Cache:
    def __init__(self, study: Study, folder: Path) -> None:
        self._study, self._folder = study, folder
        self._library = (code_digest(), package_versions())
        self._answers: dict[str, str] = {}

    def _key(self, run: Run) -> str:
        code = [
            (cell["source"], [t for t in tags(cell) if t in _TAGS_THAT_ACT]) for cell in run.code
        ]
        home = relative_name(run.path.parent, self._study.path.parent)
        return fingerprint([self._library, code, run.parameters, home])

    def _answer(self, question: list) -> str:
        asked = repr(question)
        if asked not in self._answers:
            self._answers[asked] = answer_fingerprint(self._study, *question)
        return self._answers[asked]

    def load(self, run: Run) -> Result | None:
        """The run's earlier result, if nothing it depends on has changed."""
        try:
            with zipfile.ZipFile(self._folder / f"{run.key}.zip") as entry:
                record = json.loads(entry.read(_RECORD))
                reads, home = record["reads"], self._study.path.parent
                if (
                    record["key"] != self._key(run)
                    or reads["unseen"]
                    or record["answers"] != [self._answer(q) for q in reads["questions"]]
                    or any(path_fingerprint(home / n) != was for n, was in reads["files"].items())
                    or any(path_kind(home / n) != was for n, was in reads["sought"].items())
                ):
                    return None
                images = {name: entry.read(name) for name in record["images"]}
                return Result(record["injected"], record["outputs"], reads, images)
        except Exception:  # damage can raise nearly anything, and the cure is always to run again
            return None

    def store(self, run: Run, result: Result) -> None:
        home = self._study.path.parent
        for kind in ("files", "sought"):
            found = result.reads[kind].items()
            result.reads[kind] = {relative_name(Path(name), home): was for name, was in found}
        record = {
            "key": self._key(run),
            "answers": [self._answer(question) for question in result.reads["questions"]],
            **vars(result),
            "images": list(result.images),
        }
        self._folder.mkdir(parents=True, exist_ok=True)
        with patiently(zipfile.ZipFile, self._folder / f"{run.key}.zip", "w") as entry:
            entry.writestr(_RECORD, json.dumps(record))
            for name, image in result.images.items():
                entry.writestr(name, image)

    def keep_only(self, runs: Collection[Run]) -> None:
        wanted = {f"{run.key}.zip" for run in runs}
        for entry in self._folder.glob("*.zip"):
            if entry.name not in wanted:
                patiently(entry.unlink)
