// Calls to the daemon.

const TIMEOUT_MS = 8000;

/** The daemon answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function call(path, method = "GET", body = undefined) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let response, answer;
  try {
    response = await fetch(`api/${path}`, { method, body, signal });
    answer = await response.json();
  } catch {
    throw new Error("No answer from the controller.");
  }
  if (!response.ok) throw new Refusal(response.status, answer.error);
  return answer;
}

export const unitPath = (unit, leaf) => `units/${encodeURIComponent(unit)}/${leaf}`;
