"""The `disassembly` section of a definition."""

from app.schemas.base import Input


class DisassemblySection(Input):
    pass
