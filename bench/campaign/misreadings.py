"""Instances in a store that the release which wrote it may have read wrongly."""

from chorebench.bench.campaign.store import PlannedCampaign
from chorebench.bench.files.escapes import printable
from chorebench.models.kinds import KINDS

# Until this layout, a file was read as one kind and then given each kind of a sweep.
_READS_EACH_KIND_SINCE = 5


def notice_of_misreadings(campaign: PlannedCampaign) -> str | None:
    """Say which rows are in doubt, if any are.

    Each result is true of the instance that is stored, so the folder opens and verifies. But that
    instance may not be the file's, and the store does not have the file to tell. A new run reads
    the file again, and solves it again only if it then gives another instance.
    """
    if campaign.plan.layout >= _READS_EACH_KIND_SINCE:
        return None
    from_files = [case.name for case in campaign.cases if case.seed is None]
    doubtful = [name for name in from_files if _has_swept_kind(name)]
    if not doubtful:
        return None
    return (
        f"an earlier release swept kind over {len(doubtful):,} instances from files, such as "
        f"{printable(doubtful[-1])}, without reading each file as each kind; where a file has "
        "rankings, an x or negative numbers, their rows are wrong. Run the campaign again to "
        "mend them"
    )


def _has_swept_kind(name: str) -> bool:
    return any(f"-kind={kind}" in name for kind in KINDS)
