"""The `assembly_risk` section of a definition."""

from app.schemas.base import Input


class AssemblyRiskSection(Input):
    pass
