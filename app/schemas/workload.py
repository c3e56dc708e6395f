"""The `workload` section of a definition."""

from app.schemas.base import Input


class WorkloadSection(Input):
    pass
