"""Where example data are: shipped with the package, or third-party files that are found locally or downloaded."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from stockbayes.core.errors import InputError
from stockbayes.core.files import atomic_path, cache_folder
from stockbayes.core.progress import Progress
from stockbayes.tables.downloads import DownloadError, download
from stockbayes.tables.inputs import Inputs

DATA_VARIABLE = "STOCKBAYES_DATA"
#: A base address that serves the files as they would lie under ``STOCKBAYES_DATA``.
MIRROR_VARIABLE = "STOCKBAYES_MIRROR"


def shipped(relative_path: str) -> Path:
    """A file of the repository's data folder, which a wheel carries inside the package."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "shipped_data"
    return (folder if folder.is_dir() else package.parents[1] / "data") / relative_path


def as_example(inputs: Inputs, title: str, *notes: str, cautions: tuple[str, ...] = ()) -> Inputs:
    """Name an example's inputs, with its credits in place of the paths it was read from."""
    tables = {name: t.assign(place=title) if "place" in t else t for name, t in inputs.tables.items()}
    named = replace(inputs, tables=tables, title=title, notes=notes, assumptions=(), plan=())
    return replace(named, cautions=(*inputs.cautions, *cautions))


@dataclass(frozen=True)
class RemoteFolder:
    """Files that may not be redistributed, pinned by SHA-256."""

    #: The folder's place under ``STOCKBAYES_DATA`` and in the cache.
    relative_path: str
    url: str
    sha256: Mapping[str, str]
    #: For a file that lies in a folder below ``url``: its path from there.
    subpaths: Mapping[str, str] = field(default_factory=dict)

    def address(self, name: str) -> str:
        return self.url + self.subpaths.get(name, name)

    def fetch(self, name: str) -> Path:
        """One file, from ``STOCKBAYES_DATA`` if it is there, else from the cache, else from the network."""
        if local := self._local(name):
            # Git may have changed the line ends on checkout.
            content = local.read_bytes()
            unix = content.replace(b"\r\n", b"\n")
            if not any(self._is_expected(name, form) for form in (content, unix, unix.replace(b"\n", b"\r\n"))):
                raise InputError(
                    f"{local} is not the file that this example uses: its SHA-256 differs. Replace it with "
                    f"{self.address(name)}, or fit your own version by giving its path as the data."
                )
            return local
        if not self._is_cached(name):
            self._download(name, f"Downloading {name}", Progress())
        return self._in_cache(name)

    def download(self, progress: Progress) -> None:
        """Fetch every missing file, each as a stage counted in bytes. An exception from ``progress`` cancels it."""
        missing = self._missing()
        for number, name in enumerate(missing, start=1):
            self._download(name, f"Downloading {name} ({number} of {len(missing)})", progress)

    @property
    def is_at_hand(self) -> bool:
        return not self._missing()

    def _missing(self) -> list[str]:
        return [name for name in self.sha256 if not (self._local(name) or self._is_cached(name))]

    def _local(self, name: str) -> Path | None:
        root = os.environ.get(DATA_VARIABLE)
        path = Path(root or "", self.relative_path, name)
        return path if root and path.is_file() else None

    def _in_cache(self, name: str) -> Path:
        return cache_folder() / "data" / self.relative_path / name

    def _is_cached(self, name: str) -> bool:
        path = self._in_cache(name)
        return path.is_file() and self._is_expected(name, path.read_bytes())

    def _is_expected(self, name: str, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256[name]

    def _download(self, name: str, label: str, progress: Progress) -> None:
        mirror = os.environ.get(MIRROR_VARIABLE)
        address = f"{mirror.rstrip('/')}/{self.relative_path}/{name}" if mirror else self.address(name)
        try:
            content = download(address, label, progress)
            if not self._is_expected(name, content):
                raise DownloadError("its SHA-256 is not the expected one")
        except DownloadError as cause:
            names = ", ".join(self.subpaths.get(each, each) for each in self.sha256)
            raise InputError(
                f"Could not download {address} ({cause}). Its licence keeps it out of this package. "
                f"Put {names} from {self.url} into FOLDER/{self.relative_path}/, "
                f"and set the environment variable {DATA_VARIABLE} to FOLDER."
            ) from None
        with atomic_path(self._in_cache(name)) as temporary:
            temporary.write_bytes(content)


@dataclass(frozen=True)
class RemoteExample:
    """An example that may have to download its files."""

    folder: RemoteFolder
    read: Callable[[], Inputs]

    def __call__(self) -> Inputs:
        return self.read()


def needs_download(example: Callable[[], Inputs]) -> bool:
    return isinstance(example, RemoteExample) and not example.folder.is_at_hand


_HARP_EAST_COMMIT = "19a55cf7a3492408a2661b487f4f0d491d1b9cab"
HARP_EAST = RemoteFolder(
    "wgharp/harpeast",
    f"https://raw.githubusercontent.com/NorskRegnesentral/rSPAMM/{_HARP_EAST_COMMIT}/Data/harpeast/",
    {
        "catch_data.dat": "7d29b2fccbd03a0c12151a94198932edc81f2b4bdf8f0adb2a46e2c95af2f394",
        "fecundity.dat": "00a9a32977080eca33a00bde4215e8419a1af5de2b4b34a2307fbb7960cde48d",
        "priors.dat": "a8aee7cdfcd8fbe062362fe725aa31ee5f8451f72292ea4fff31976bf1a7bdda",
        "pup_production.dat": "65adfc3e2adf486d49fa3fcfba6fdaf7c4c3071ecbacf31f8c085ff43dd392b5",
        "wgharp.ogi": "72fc2748f3d3c435f610267827ef5a8266eff1765a663a44caff8b5b462531ef",
        "wgharp.ogp": "382027e59003ed40ef1d4031d5e22bb6f307c449477d3401e86da794c326f150",
    },
)
HARP_EAST_CREDIT = (
    "From the ICES/NAFO/NAMMCO Working Group on Harp and Hooded Seals: Norwegian and Russian hunt statistics and PINRO "
    "surveys, compiled by T. A. Øigård and M. Biuw for rSPAMM (GPL-2)."
)
