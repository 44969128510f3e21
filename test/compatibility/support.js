import { setTimeout as sleep } from 'node:timers/promises'

const AS_SENT = { getTypeParser: () => (text) => text }
const PATIENCE_MS = 240_000

/** The rows of the last statement, each as `psql --no-align` prints it. */
export async function linesOf(client, text) {
  const results = await client.query({ text, rowMode: 'array', types: AS_SENT })
  const { rows } = [results].flat().at(-1)
  return rows.map((row) => row.join('|'))
}

/** Calls `read` until `isDone` accepts its value or four minutes have passed, and gives the last value. */
export async function poll(read, isDone) {
  const deadline = Date.now() + PATIENCE_MS
  for (let pause = 20; ; pause = Math.min(2 * pause, 1000)) {
    const value = await read()
    if (isDone(value) || Date.now() > deadline) return value
    await sleep(pause)
  }
}

/** Sends a request that is written as `METHOD path`. A body is a form or JSON, and `json` is the reply's, if it has any. */
export async function request(baseUrl, line, body, headers = {}) {
  const [method, route] = line.split(' ')
  const isJson = body !== undefined && !(body instanceof URLSearchParams)
  const response = await fetch(new URL(route, baseUrl), {
    method,
    headers: isJson ? { ...headers, 'content-type': 'application/json' } : headers,
    body: isJson ? JSON.stringify(body) : body,
  })
  const text = await response.text()
  return { status: response.status, text, json: /^[[{]/.test(text) ? JSON.parse(text) : undefined }
}

/** A function that sends requests to the REST catalog with this role's token. */
export async function restCatalogAs(httpUrl, role, password) {
  const baseUrl = `${httpUrl}iceberg/v1/`
  const form = new URLSearchParams({ grant_type: 'client_credentials', client_id: role, client_secret: password })
  const { json } = await request(baseUrl, 'POST oauth/tokens', form)
  return (line, body) => request(baseUrl, line, body, { authorization: `Bearer ${json.access_token}` })
}
