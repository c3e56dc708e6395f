"""The `product` section of a definition."""

from app.schemas.base import Input


class ProductSection(Input):
    pass
