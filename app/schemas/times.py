"""Times as users send them."""

from pydantic import AwareDatetime

Time = AwareDatetime
