// The time by the service's clock. A plant PC's may be off, and work logged "now" must not land in the future.

const TOLERANCE_MILLISECONDS = 5000;
let skew = 0;

export function now() {
  return Date.now() + skew;
}

/** Compare the Date header of a response with the time at which its request was sent. */
export function noteServiceTime(header, sentAt) {
  const difference = Date.parse(header) - sentAt;
  skew = Math.abs(difference) > TOLERANCE_MILLISECONDS ? difference : 0;
}
