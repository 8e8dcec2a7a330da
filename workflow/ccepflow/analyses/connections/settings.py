"""Settings of the connections analysis."""

from pathlib import Path
from typing import Literal

from pydantic import field_validator

from ccepflow.core.errors import InputError, UserError
from ccepflow.core.parameters import Parameters, UserPath, option, ours, published
from ccepflow.detectors import registry


class Settings(Parameters):
    """One verdict for each site and channel, the network and the connectome."""

    pool_runs: bool = option(True, "Pool a site's trials over the runs of one session and task")
    fallback: str = option("peak_sd", "The method for pairs that whitened cannot judge: averages, low rates")
    max_p: float = ours(
        0.01, "A response needs this p too: where most pairs respond, q alone is lenient", gt=0, le=1
    )
    near_mm: float = published(13, "Pairs this close are near (van Blooijs et al. 2023)", ge=0)
    spread_mm: float = ours(
        30, "A wave is taken to spread at most this far, unless from beside the site", gt=0
    )
    ratings: list[UserPath] = option(
        [], "Ratings that overrule verdicts, beside those in the output's folder ratings/"
    )
    regions: Literal["atlas", "lobes"] = option("atlas", "Regions of the connectome")
    surfaces: UserPath | None = option(
        None, "FreeSurfer's subjects folder, for the brain; null looks in the input's derivatives"
    )

    @field_validator("ratings", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return value if isinstance(value, list | tuple) else [value] * (value is not None)

    @field_validator("fallback")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            return registry.get(name).id
        except UserError as error:
            raise ValueError(str(error)) from None

    def surface_files(self, root: Path, subject: str) -> list[Path]:
        """The pial surface of each hemisphere, from FreeSurfer or as GIfTI."""
        bases = [self.surfaces] if self.surfaces else [root / "derivatives" / "freesurfer", root]
        for folder in (base / name for base in bases for name in (f"sub-{subject}", subject)):
            for pattern in (
                "surf/[lr]h.pial",
                "*pial*.gii",
                "surf/*pial*.gii",
                "anat/*pial*.gii",
                "*/anat/*pial*.gii",
            ):
                if folder.is_dir() and (
                    found := [path for path in sorted(folder.glob(pattern)) if path.is_file()]
                ):
                    return found
        return []

    def require_files(self) -> None:
        for path in (*self.ratings, self.surfaces):
            if path and not path.exists():
                raise InputError(path, "it does not exist", "Correct its path under `connections`")
