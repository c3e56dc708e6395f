// Who is using the dashboard, and what their role lets them do.

const STORED_KEY = "wearcast-key";
const ROLES = {
  read: ["read", "plan", "admin"],
  plan: ["plan", "admin"],
  readings: ["ingest", "admin"],
  events: ["ingest", "plan", "admin"],
  define: ["admin"],
};

export const session = {
  key: sessionStorage.getItem(STORED_KEY) ?? localStorage.getItem(STORED_KEY),
  caller: null,
};

/** Whether to offer this kind of work. The service checks again. */
export function may(work) {
  return ROLES[work].includes(session.caller?.role);
}

/** Keep the key until the tab closes, or on this device if asked. */
export function keepKey(onDevice) {
  (onDevice ? localStorage : sessionStorage).setItem(STORED_KEY, session.key);
}

export function forgetKey() {
  session.key = session.caller = null;
  sessionStorage.removeItem(STORED_KEY);
  localStorage.removeItem(STORED_KEY);
}
