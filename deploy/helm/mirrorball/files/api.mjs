// The chart puts this before each script in this folder.
const { API_HOST: host, API_PORT: port, MIRRORBALL_TOKEN: token, PARTITIONS } = process.env;
const origin = `http://${host.includes(':') ? `[${host}]` : host}:${port}`;

export const wanted = Number(PARTITIONS);

export async function call(path, method = 'GET', body) {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const answer = await fetch(origin + path, { method, headers, body, signal: AbortSignal.timeout(10_000) });
  if (!answer.ok) throw new Error(`${path}: ${answer.status} ${await answer.text()}`);
  return answer.json();
}

/** Waits up to two minutes until an edge is up and the wanted number of partitions serve. */
export async function served() {
  for (const deadline = Date.now() + 120_000; ; await new Promise((resolve) => setTimeout(resolve, 500))) {
    try {
      await call('/readyz/router');
      const { partitions, serving } = await call('/v1/rib');
      if (partitions === wanted && serving === wanted) return;
      throw new Error(`${serving} partitions serve, and the values ask for ${wanted}`);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
