"""HTTP/1.1 on the wire."""

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from app.api.problems import problem_response

LONGEST_HEAD = 64 * 1024


class Protocol(H11Protocol):
    """Uvicorn's h11 parser, answering with a problem document what it cannot read.

    Uvicorn's faster parser puts no bound on headers. It also drops the body of a request that offers an
    upgrade to HTTP/2, as Java's standard client does unasked.
    """

    def send_400_response(self, msg: str) -> None:
        if self.conn.our_state in (h11.IDLE, h11.SEND_RESPONSE):
            response = problem_response(
                400,
                f"This is not valid HTTP/1.1, or its address and headers pass {LONGEST_HEAD:,} bytes. "
                "Percent-encode spaces and other special characters in the address.",
                headers={"Connection": "close"},
            )
            head = h11.Response(status_code=400, headers=response.raw_headers, reason=b"Bad Request")
            for event in (head, h11.Data(bytes(response.body)), h11.EndOfMessage()):
                self.transport.write(self.conn.send(event) or b"")
        self.transport.close()

    def _unsupported_upgrade_warning(self) -> None:
        """Declining an upgrade is ordinary, and would put two lines in the log for each request."""
